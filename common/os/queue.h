/* Doubly linked lists whose links lie inside their elements, as queue(3) describes them. musl and
 * Windows have no <sys/queue.h>, so here is the part of it that we use. */
#ifndef MCL_OS_QUEUE_H
#define MCL_OS_QUEUE_H

#include <stddef.h>

#ifdef __APPLE__
#include <sys/queue.h> /* other system headers include it, and the names would clash */
#else

/* `to_end` and `to_here` point at a pointer, so the first element is no special case. */
#define TAILQ_HEAD(name, type)                                                                     \
    struct name {                                                                                  \
        struct type *first, **to_end;                                                              \
    }
#define TAILQ_ENTRY(type)                                                                          \
    struct {                                                                                       \
        struct type *next, **to_here;                                                              \
    }

#define TAILQ_INIT(list) ((list)->first = NULL, (list)->to_end = &(list)->first)
#define TAILQ_FIRST(list) ((list)->first)
#define TAILQ_EMPTY(list) (!(list)->first)
#define TAILQ_NEXT(element, entry) ((element)->entry.next)

#define TAILQ_FOREACH(element, list, entry)                                                        \
    for ((element) = TAILQ_FIRST(list); (element); (element) = TAILQ_NEXT(element, entry))

#define TAILQ_INSERT_TAIL(list, element, entry)                                                    \
    do {                                                                                           \
        (element)->entry.next = NULL;                                                              \
        (element)->entry.to_here = (list)->to_end;                                                 \
        *(list)->to_end = (element);                                                               \
        (list)->to_end = &(element)->entry.next;                                                   \
    } while (0)

#define TAILQ_REMOVE(list, element, entry)                                                         \
    do {                                                                                           \
        if ((element)->entry.next)                                                                 \
            (element)->entry.next->entry.to_here = (element)->entry.to_here;                       \
        else                                                                                       \
            (list)->to_end = (element)->entry.to_here;                                             \
        *(element)->entry.to_here = (element)->entry.next;                                         \
    } while (0)

#endif

#endif

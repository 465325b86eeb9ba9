/* Growing arrays of structs, kept in buffers. When memory runs out, the buffer says so. */
#ifndef MCL_HARNESS_EXPLORE_LIST_H
#define MCL_HARNESS_EXPLORE_LIST_H

#include "common/buffer.h"

#define MCL_LIST_ADD(list, item)                                                                   \
    mcl_buffer_append(list, (mcl_bytes){(const char *)(item), sizeof *(item)})
#define MCL_LIST_COUNT(type, list) (mcl_buffer_size(list) / sizeof(type))
#define MCL_LIST_AT(type, list, index) ((type *)(list)->memory + (index))

/* The body must not add to the list. NOLINTBEGIN: a type cannot stand in parentheses. */
#define MCL_FOR_EACH_IN(type, name, list)                                                          \
    for (type * (name) = (type *)(list)->memory;                                                   \
         (name) && (name) < MCL_LIST_AT(type, list, MCL_LIST_COUNT(type, list)); (name)++)
/* NOLINTEND */

#endif

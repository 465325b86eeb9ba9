/* Notices that the process has forked, with no system call and no global handler: the kernel hands
 * a child one marked page filled with zeros. */
#ifndef MCL_CLIENT_FORK_H
#define MCL_CLIENT_FORK_H

#include <stdatomic.h>
#include <stdbool.h>

typedef struct mcl_fork_detector {
    atomic_int *owner; /* the process id; negated while a child is taking over */
    bool wiped;        /* if the kernel cannot do that, each check asks for the process id */
} mcl_fork_detector;

/* False if there is no memory. */
bool mcl_fork_detector_init(mcl_fork_detector *detector);
void mcl_fork_detector_free(mcl_fork_detector *detector);

/* True for one thread of each child, which must then call mcl_fork_detector_rearm(). The child's
 * other threads wait here until it has. */
bool mcl_fork_detector_claim(mcl_fork_detector *detector);
void mcl_fork_detector_rearm(mcl_fork_detector *detector);

#endif

/* A host may have closed its standard streams. Their numbers are still its own: it may write to
 * them, or open them again with dup2(). */
#ifndef MCL_OS_UNIX_DESCRIPTORS_H
#define MCL_OS_UNIX_DESCRIPTORS_H

/* Returns `fd`, or if that is 0, 1 or 2, another number for it. If there is none, it closes `fd`
 * and returns a negated errno. */
int mcl_os_leave_standard_streams(int fd);

#endif

/* What a daemon does to its own process, and a library must not. Each function that returns an
 * int gives 0 or, having said what is wrong, memcached's exit code for it. */
#ifndef MCLABD_PROCESS_H
#define MCLABD_PROCESS_H

#include "server/mclabd/settings.h"

/* Raises the limits on descriptors, core files and locked memory, while we may still be root. */
int mclabd_set_limits(const mclabd_settings *settings);

int mclabd_leave_root(const char *user);

/* -k. It does not outlast a fork. A failure is reported, and the server runs on. */
void mclabd_lock_memory(void);

/* -d, in two steps, so that a failure to start still reaches the terminal and the exit code.
 * Only the child returns from the first; the parent exits when the child takes the second. */
int mclabd_fork(int *ready_fd);
void mclabd_detach(int ready_fd, const mclabd_settings *settings);

/* Each file appears whole or not at all. A failure is reported, and the server runs on. */
void mclabd_write_port_file(const mcl_server *server);
void mclabd_write_pid_file(const char *path);

#endif

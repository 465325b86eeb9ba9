/* The files in which mclabd tells other programs its port and its process id. Each appears whole or
 * not at all. A failure is reported, and the server runs on. */
#ifndef MCLABD_FILES_H
#define MCLABD_FILES_H

#include <mclab/server.h>

void mclabd_write_port_file(const mcl_server *server);

/* Returns the whole path, which still holds after a move to another folder, or NULL. Free it. */
char *mclabd_write_pid_file(const char *path);

#endif

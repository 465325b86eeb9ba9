/* Linux sets a new socket's flags in the call that makes it. */
#include "common/os/socket.h"

#include <errno.h>

#include "common/os/unix/descriptors.h"

int mcl_os_socket(int family)
{
    int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return fd < 0 ? -errno : mcl_os_leave_standard_streams(fd);
}

int mcl_os_accept(int listener, struct sockaddr *client, socklen_t size)
{
    int fd = accept4(listener, client, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    return fd < 0 ? -errno : mcl_os_leave_standard_streams(fd);
}

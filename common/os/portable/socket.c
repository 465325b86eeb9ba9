/* A new socket's flags are set afterwards, so a program that another thread starts in between
 * inherits it. */
#include "common/os/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "common/os/unix/descriptors.h"

static int set_flags(int fd)
{
    if (fd < 0)
        return -errno;
    if (fcntl(fd, F_SETFD, FD_CLOEXEC) != 0 || fcntl(fd, F_SETFL, O_NONBLOCK) != 0) {
        int failure = -errno;
        close(fd);
        return failure;
    }
#ifdef SO_NOSIGPIPE
    /* macOS refuses this only for a connection that has been reset, which MSG_NOSIGNAL covers. */
    mcl_os_set_option(fd, SOL_SOCKET, SO_NOSIGPIPE, 1);
#endif
    return mcl_os_leave_standard_streams(fd);
}

int mcl_os_socket(int family)
{
    return set_flags(socket(family, SOCK_STREAM, 0));
}

int mcl_os_accept(int listener, struct sockaddr *client, socklen_t size)
{
    return set_flags(accept(listener, client, &size));
}

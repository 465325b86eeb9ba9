/* POSIX cannot make a socket stop listening, and macOS does not refuse for a socket that is merely
 * bound: it stays silent. So to refuse, the listener gives way to a socket with no address. */
#include "common/os/port.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

const bool mcl_os_uses_linux_calls = false;

int mcl_os_take_port(mcl_ip_address *address)
{
    return mcl_os_bind(address);
}

/* Closes `fd`, and gives its number to `successor`, which may be a failure instead. */
static int replace(int fd, int successor)
{
    if (successor < 0)
        return successor;
    int failure = dup2(successor, fd) < 0 || fcntl(fd, F_SETFD, FD_CLOEXEC) != 0 ? -errno : 0;
    close(successor);
    return failure;
}

static bool is_bound(int fd)
{
    mcl_ip_address address = {0};
    socklen_t size = sizeof address;
    return getsockname(fd, &address.any, &size) == 0 && mcl_address_port(&address) != 0;
}

int mcl_os_change_welcome(int fd, const mcl_ip_address *address, mcl_welcome from, mcl_welcome to)
{
    if (to == MCL_WELCOME_REFUSE)
        return replace(fd, mcl_os_socket(address->any.sa_family));
    if (from != MCL_WELCOME_REFUSE)
        return 0;
    mcl_ip_address same = *address;
    int failure = is_bound(fd) ? 0 : replace(fd, mcl_os_bind(&same));
    return !failure && listen(fd, SOMAXCONN) != 0 ? -errno : failure;
}

void mcl_os_reset(int fd)
{
    struct linger no_time = {.l_onoff = 1};
    if (setsockopt(fd, SOL_SOCKET, SO_LINGER, &no_time, sizeof no_time) == 0)
        mcl_os_close(fd);
    else
        mcl_os_hang_up(fd);
}

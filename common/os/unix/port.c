#include "common/os/port.h"

int mcl_os_bind(mcl_ip_address *address)
{
    int fd = mcl_os_socket(address->any.sa_family);
    if (fd < 0)
        return fd;
    socklen_t size = mcl_address_size(address);
    if (mcl_os_reuse_port(fd) == 0 && bind(fd, &address->any, size) == 0 &&
        getsockname(fd, &address->any, &size) == 0)
        return fd;
    int failure = mcl_os_socket_error();
    mcl_os_close(fd);
    return failure;
}

/* A forked child of the host shares these sockets, and then close() alone does nothing. So whatever
 * a client is meant to see is done to the socket itself. */
#include "common/os/port.h"

#include <errno.h>
#include <linux/filter.h>

const bool mcl_os_uses_linux_calls = true;

int mcl_os_take_port(mcl_ip_address *address)
{
    if (mcl_address_port(address))
        return mcl_os_bind(address);

    /* A socket that stops listening keeps its port only if it had asked for it by number. */
    int scout = mcl_os_bind(address);
    if (scout < 0)
        return scout;
    int fd = mcl_os_bind(address);
    mcl_os_close(scout);
    return fd;
}

/* Attaches a filter that lets so many bytes of each packet through. */
static int filter_packets(int fd, uint32_t bytes)
{
    struct sock_filter verdict = BPF_STMT(BPF_RET | BPF_K, bytes);
    struct sock_fprog program = {.len = 1, .filter = &verdict};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0 ? 0 : -errno;
}

/* qemu can attach a filter and cannot detach one. */
static int stop_filtering(int fd)
{
    if (mcl_os_set_option(fd, SOL_SOCKET, SO_DETACH_FILTER, 0) == 0)
        return 0;
    return filter_packets(fd, UINT32_MAX);
}

/* Listening again needs SO_REUSEADDR, because of old connections in TIME_WAIT. While we are not
 * listening, it would let another program take the port. */
static int set_listening(int fd, bool listening)
{
    int failure = mcl_os_set_option(fd, SOL_SOCKET, SO_REUSEADDR, listening);
    if (failure)
        return failure;
    return (listening ? listen(fd, MCL_PORT_BACKLOG) : shutdown(fd, SHUT_RDWR)) == 0 ? 0 : -errno;
}

int mcl_os_change_welcome(int fd, const mcl_ip_address *address, mcl_welcome from, mcl_welcome to)
{
    (void)address;
    int failure = to == MCL_WELCOME_IGNORE     ? filter_packets(fd, 0)
                  : from == MCL_WELCOME_IGNORE ? stop_filtering(fd)
                                               : 0;
    if (!failure)
        failure = set_listening(fd, to != MCL_WELCOME_REFUSE);
    if (failure && to == MCL_WELCOME_IGNORE)
        stop_filtering(fd); /* the caller goes on believing in `from` */
    return failure;
}

void mcl_os_reset(int fd)
{
    /* Connecting to nowhere dissolves a TCP connection with a reset. */
    struct sockaddr nowhere = {.sa_family = AF_UNSPEC};
    if (connect(fd, &nowhere, sizeof nowhere) == 0)
        mcl_os_close(fd);
    else
        mcl_os_hang_up(fd);
}

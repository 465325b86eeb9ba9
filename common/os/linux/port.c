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

/* The kernel drops, in silence, a packet that has fewer hops left than the socket asks for. */
static int demand_hops(int fd, const mcl_ip_address *address, int hops)
{
    int failure = mcl_os_set_option(fd, IPPROTO_IP, IP_MINTTL, hops);
    if (!failure && address->any.sa_family == AF_INET6)
        failure = mcl_os_set_option(fd, IPPROTO_IPV6, IPV6_MINHOPCOUNT, hops);
    return failure;
}

/* Attaches a filter that lets so many bytes of each packet through. */
static int filter_packets(int fd, uint32_t bytes)
{
    struct sock_filter verdict = BPF_STMT(BPF_RET | BPF_K, bytes);
    struct sock_fprog program = {.len = 1, .filter = &verdict};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0 ? 0 : -errno;
}

/* Current kernels let only root attach a filter to a TCP socket, and qemu has only the filter. */
static int set_deaf(int fd, const mcl_ip_address *address, bool deaf)
{
    if (demand_hops(fd, address, deaf ? UINT8_MAX : 0) == 0)
        return 0;
    return filter_packets(fd, deaf ? 0 : UINT32_MAX);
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
    bool was_deaf = from == MCL_WELCOME_IGNORE, deaf = to == MCL_WELCOME_IGNORE;
    int failure = deaf != was_deaf ? set_deaf(fd, address, deaf) : 0;
    if (!failure)
        failure = set_listening(fd, to != MCL_WELCOME_REFUSE);
    if (failure && deaf != was_deaf)
        set_deaf(fd, address, was_deaf); /* the caller goes on believing in `from` */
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

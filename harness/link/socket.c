#include "harness/link/socket.h"

#include <errno.h>
#include <linux/filter.h>
#include <unistd.h>

int mcl_socket_open(mcl_socket *socket, uv_loop_t *loop, int fd, uv_poll_cb on_ready, void *data)
{
    int result = uv_poll_init(loop, &socket->poll, fd);
    if (result < 0) {
        close(fd);
        return -result;
    }
    socket->poll.data = data;
    socket->on_ready = on_ready;
    socket->fd = fd;
    socket->events = 0;
    socket->open = true;
    return 0;
}

void mcl_socket_watch(mcl_socket *socket, int events)
{
    if (events != socket->events)
        uv_poll_start(&socket->poll, events, socket->on_ready);
    socket->events = events;
}

void mcl_socket_woke(mcl_socket *socket, int status)
{
    if (status < 0)
        socket->events = 0;
}

void mcl_socket_close(mcl_socket *socket, bool reset, uv_close_cb on_closed)
{
    if (!socket->open)
        return;
    uv_close((uv_handle_t *)&socket->poll, on_closed);
    /* Connecting to nowhere dissolves a TCP connection with a reset. */
    struct sockaddr nowhere = {.sa_family = AF_UNSPEC};
    if (!reset || connect(socket->fd, &nowhere, sizeof nowhere) < 0)
        shutdown(socket->fd, SHUT_RDWR);
    close(socket->fd);
    socket->open = false;
}

static void close_quietly(int fd)
{
    int cause = errno;
    close(fd);
    errno = cause;
}

static int bind_new(mcl_ip_address *address)
{
    int fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    socklen_t size = mcl_address_size(address);
    if (!mcl_socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1) || bind(fd, &address->any, size) < 0 ||
        getsockname(fd, &address->any, &size) < 0) {
        close_quietly(fd);
        return -1;
    }
    return fd;
}

int mcl_socket_bind(mcl_ip_address *address)
{
    if (mcl_address_port(address))
        return bind_new(address);

    /* A socket that stops listening keeps its port only if it had asked for it by number. */
    int scout = bind_new(address);
    if (scout < 0)
        return -1;
    int fd = bind_new(address);
    close_quietly(scout);
    return fd;
}

int mcl_socket_set_welcome(int fd, mcl_welcome welcome)
{
    struct sock_filter drop_all = BPF_STMT(BPF_RET | BPF_K, 0);
    struct sock_fprog program = {.len = 1, .filter = &drop_all};
    if (welcome != MCL_WELCOME_IGNORE)
        mcl_socket_set(fd, SOL_SOCKET, SO_DETACH_FILTER, 0);
    else if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) < 0)
        return errno;

    /* Listening again needs SO_REUSEADDR, because of old connections in TIME_WAIT. While we are
     * not listening, it would let another program take the port. */
    mcl_socket_set(fd, SOL_SOCKET, SO_REUSEADDR, welcome != MCL_WELCOME_REFUSE);
    if (welcome != MCL_WELCOME_REFUSE)
        return listen(fd, SOMAXCONN) < 0 ? errno : 0;
    shutdown(fd, SHUT_RDWR);
    return 0;
}

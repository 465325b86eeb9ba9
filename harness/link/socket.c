#include "harness/link/socket.h"

int mcl_socket_open(mcl_socket *socket, uv_loop_t *loop, int fd, uv_poll_cb on_ready, void *data)
{
    int result = uv_poll_init(loop, &socket->poll, fd);
    if (result < 0) {
        mcl_os_close(fd);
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
    if (reset)
        mcl_os_reset(socket->fd);
    else
        mcl_os_hang_up(socket->fd);
    socket->open = false;
}

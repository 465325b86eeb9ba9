#include "server/net/system.h"

#include "common/os/socket.h"

bool mcl_socket_set(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value) == 0;
}

void mcl_hang_up(int fd)
{
    shutdown(fd, SHUT_RDWR);
    close(fd);
}

void mcl_turn_away(int fd, mcl_bytes reply)
{
    send(fd, reply.data, reply.size, MSG_NOSIGNAL);
    mcl_hang_up(fd);
}

int mcl_uv_loop_init(uv_loop_t *loop)
{
    return mcl_os_loop_init(loop);
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

void mcl_uv_loop_close(uv_loop_t *loop)
{
    uv_walk(loop, close_handle, NULL);
    while (uv_run(loop, UV_RUN_DEFAULT))
        continue; /* a callback has called uv_stop() */
    uv_loop_close(loop);
}

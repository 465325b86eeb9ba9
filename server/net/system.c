#include "server/net/system.h"

void mcl_turn_away(int fd, mcl_bytes reply)
{
    mcl_os_send(fd, &(struct iovec){(char *)reply.data, reply.size}, 1);
    mcl_os_hang_up(fd);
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

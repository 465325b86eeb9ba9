#include "server/mclabd/files.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include <uv.h>

#include "common/buffer.h"
#include "server/mclabd/say.h"

/* Returns 0 or a libuv error. Windows' own rename() would not replace an old file. */
static int write_and_rename(const char *draft, const char *path, mcl_bytes text)
{
    uv_fs_t request;
    unlink(draft);
    int fd = uv_fs_open(NULL, &request, draft, O_WRONLY | O_CREAT | O_EXCL, 0666, NULL);
    uv_fs_req_cleanup(&request);
    if (fd < 0)
        return fd;
    uv_buf_t bytes = uv_buf_init((char *)text.data, (unsigned)text.size);
    int result = uv_fs_write(NULL, &request, fd, &bytes, 1, 0, NULL);
    uv_fs_req_cleanup(&request);
    close(fd);
    if (result >= 0)
        result = (size_t)result < text.size ? UV_ENOSPC
                                            : uv_fs_rename(NULL, &request, draft, path, NULL);
    uv_fs_req_cleanup(&request);
    if (result < 0)
        unlink(draft);
    return result;
}

static void write_file(const char *path, mcl_buffer *content)
{
    mcl_buffer draft = {0};
    mcl_buffer_printf(&draft, "%s.tmp%c", path, '\0');
    int failure =
        draft.failed || content->failed
            ? UV_ENOMEM
            : write_and_rename(mcl_buffer_bytes(&draft).data, path, mcl_buffer_bytes(content));
    if (failure)
        mclabd_say(0, "cannot write %s: %s", path, uv_strerror(failure));
    mcl_buffer_free(&draft);
    mcl_buffer_free(content);
}

void mclabd_write_port_file(const mcl_server *server)
{
    const char *path = getenv("MEMCACHED_PORT_FILENAME");
    if (!path || !mcl_server_port(server))
        return;
    mcl_buffer lines = {0};
    const char *address;
    for (size_t i = 0; (address = mcl_server_address(server, i)); i++)
        mcl_buffer_printf(&lines, "TCP %s: %s\n", strncmp(address, "tcp6", 4) ? "INET" : "INET6",
                          strrchr(address, ':') + 1);
    write_file(path, &lines);
}

char *mclabd_write_pid_file(const char *path)
{
    mcl_buffer line = {0};
    mcl_buffer_printf(&line, "%ld\n", (long)uv_os_getpid());
    write_file(path, &line);

    uv_fs_t request;
    char *whole = uv_fs_realpath(NULL, &request, path, NULL) == 0 ? strdup(request.ptr) : NULL;
    uv_fs_req_cleanup(&request);
    return whole;
}

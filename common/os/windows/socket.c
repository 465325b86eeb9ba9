#include "common/os/socket.h"

const size_t mcl_os_socket_path_max = 0;

int mcl_os_prepare_sockets(void)
{
    WSADATA version;
    int failure = WSAStartup(MAKEWORD(2, 2), &version);
    return failure ? uv_translate_sys_error(failure) : 0;
}

int mcl_os_socket_error(void)
{
    return uv_translate_sys_error(WSAGetLastError());
}

static int set_flags(SOCKET made)
{
    if (made == INVALID_SOCKET)
        return mcl_os_socket_error();
    u_long on = 1;
    if (ioctlsocket(made, FIONBIO, &on) == 0 &&
        SetHandleInformation((HANDLE)made, HANDLE_FLAG_INHERIT, 0))
        return (int)made;
    int failure = mcl_os_socket_error();
    closesocket(made);
    return failure;
}

int mcl_os_socket(int family)
{
    return set_flags(socket(family, SOCK_STREAM, 0));
}

int mcl_os_accept(int listener, struct sockaddr *client, socklen_t size)
{
    int fd = set_flags(accept(listener, client, &size));
    return fd == UV_ECONNRESET ? UV_ECONNABORTED : fd;
}

int mcl_os_set_option(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, (const char *)&value, sizeof value) == 0
               ? 0
               : mcl_os_socket_error();
}

/* Old connections are no obstacle here, and SO_REUSEADDR would let two servers share the port. */
int mcl_os_reuse_port(int fd)
{
    (void)fd;
    return 0;
}

static DWORD convert(const struct iovec *parts, size_t count, WSABUF buffers[MCL_OS_PARTS_MAX])
{
    for (size_t i = 0; i < count; i++)
        buffers[i] = (WSABUF){(ULONG)parts[i].iov_len, parts[i].iov_base};
    return (DWORD)count;
}

ssize_t mcl_os_send(int fd, const struct iovec *parts, size_t count)
{
    WSABUF buffers[MCL_OS_PARTS_MAX];
    DWORD size;
    if (WSASend(fd, buffers, convert(parts, count, buffers), &size, 0, NULL, NULL) != 0)
        return mcl_os_socket_error();
    return size;
}

ssize_t mcl_os_receive(int fd, const struct iovec *parts, size_t count)
{
    WSABUF buffers[MCL_OS_PARTS_MAX];
    DWORD size, flags = 0;
    if (WSARecv(fd, buffers, convert(parts, count, buffers), &size, &flags, NULL, NULL) != 0)
        return mcl_os_socket_error();
    return size;
}

void mcl_os_close(int fd)
{
    closesocket(fd);
}

/* There is no fork(), and shutting down the reading side would reset the connection. */
void mcl_os_hang_up(int fd)
{
    closesocket(fd);
}

int mcl_os_loop_init(uv_loop_t *loop)
{
    return uv_loop_init(loop);
}

int mcl_os_listen_on_path(const char *path, unsigned mode, int backlog, mcl_os_socket_file *out)
{
    (void)path;
    (void)mode;
    (void)backlog;
    (void)out;
    return UV_ENOTSUP;
}

void mcl_os_remove_socket_file(mcl_os_socket_file *file)
{
    (void)file;
}

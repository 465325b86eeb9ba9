#include "common/os/socket.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

const size_t mcl_os_socket_path_max = sizeof((struct sockaddr_un){0}.sun_path) - 1;

int mcl_os_prepare_sockets(void)
{
    return 0;
}

int mcl_os_socket_error(void)
{
    return -errno;
}

int mcl_os_set_option(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value) == 0 ? 0 : -errno;
}

int mcl_os_reuse_port(int fd)
{
    return mcl_os_set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
}

/* With one part, the plain calls save the kernel from copying a list. */

ssize_t mcl_os_send(int fd, const struct iovec *parts, size_t count)
{
    struct msghdr message = {.msg_iov = (struct iovec *)parts, .msg_iovlen = (int)count};
    ssize_t size = count == 1 ? send(fd, parts->iov_base, parts->iov_len, MSG_NOSIGNAL)
                              : sendmsg(fd, &message, MSG_NOSIGNAL);
    return size < 0 ? -errno : size;
}

ssize_t mcl_os_receive(int fd, const struct iovec *parts, size_t count)
{
    struct msghdr message = {.msg_iov = (struct iovec *)parts, .msg_iovlen = (int)count};
    ssize_t size =
        count == 1 ? recv(fd, parts->iov_base, parts->iov_len, 0) : recvmsg(fd, &message, 0);
    return size < 0 ? -errno : size;
}

void mcl_os_close(int fd)
{
    close(fd);
}

void mcl_os_hang_up(int fd)
{
    shutdown(fd, SHUT_RDWR);
    close(fd);
}

int mcl_os_listen_on_path(const char *path, unsigned mode, int backlog, mcl_os_socket_file *out)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) > mcl_os_socket_path_max)
        return UV_ENAMETOOLONG;
    memcpy(address.sun_path, path, strlen(path));

    struct stat file;
    if (lstat(path, &file) == 0 && S_ISSOCK(file.st_mode))
        unlink(path);
    int fd = mcl_os_socket(AF_UNIX);
    if (fd < 0)
        return fd;

    /* Nobody can connect before listen(), so the mode is never too wide. */
    char whole[PATH_MAX];
    bool bound = bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    if (bound && lstat(path, &file) == 0 && chmod(path, (mode_t)mode) == 0 &&
        listen(fd, backlog) == 0) {
        /* Without the right to search the folders above, we keep the path as it was given. */
        *out = (mcl_os_socket_file){strdup(realpath(path, whole) ? whole : path), file.st_ino};
        if (out->path)
            return fd;
        errno = ENOMEM;
    }
    int failure = -errno;
    if (bound)
        unlink(path);
    close(fd);
    return failure;
}

void mcl_os_remove_socket_file(mcl_os_socket_file *file)
{
    struct stat now;
    if (file->path && lstat(file->path, &now) == 0 && now.st_ino == file->inode)
        unlink(file->path);
    free(file->path);
    file->path = NULL;
}

#include "server/net/listen.h"

#include <arpa/inet.h>
#include <errno.h>
#include <limits.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <uv.h>

#include "common/error.h"
#include "server/net/system.h"

#define UNIX_SCHEME "unix:"

static mcl_status fail_to_listen(mcl_error *error, const char *address, int cause)
{
    return mcl_fail(error, cause == EADDRINUSE ? MCL_ADDRESS_IN_USE : MCL_SYSTEM_ERROR,
                    "cannot listen on %s: %s", address, uv_strerror(-cause));
}

static int backlog_of(const mcl_server_options *options)
{
    return (int)MCL_MIN(options->backlog, INT_MAX);
}

/* TCP */

/* Returns 0 or an errno. Accepted sockets inherit the options set here. */
static int listen_on_ip(mcl_listener *listener, mcl_ip_address address, uint16_t port, int backlog)
{
    bool v6 = !mcl_address_is_v4(&address);
    socklen_t size = mcl_address_size(&address);
    mcl_address_set_port(&address, port);
    int fd = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool listening = fd >= 0 && mcl_socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
                     mcl_socket_set(fd, SOL_SOCKET, SO_KEEPALIVE, 1) &&
                     mcl_socket_set(fd, IPPROTO_TCP, TCP_NODELAY, 1) &&
                     (!v6 || mcl_socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1)) &&
                     bind(fd, &address.any, size) == 0 && listen(fd, backlog) == 0 &&
                     getsockname(fd, &address.any, &size) == 0;
    int cause = listening ? 0 : errno;
    if (!listening && fd >= 0)
        close(fd);
    *listener = (mcl_listener){.fd = fd, .port = mcl_address_port(&address)};
    mcl_address_format(&address, listener->address);
    return cause;
}

/* -l may give one address twice, and so may /etc/hosts. */
static bool is_repeated(const mcl_listeners *listeners, const mcl_listener *listener)
{
    for (const mcl_listener *old = listeners->all; old < listeners->all + listeners->count; old++) {
        if (strcmp(old->address, listener->address) == 0)
            return old->manner.protocols == listener->manner.protocols &&
                   old->manner.tls == listener->manner.tls &&
                   old->manner.verify == listener->manner.verify;
    }
    return false;
}

/* Listens on each address of one host, leaving out those that this machine lacks. */
static mcl_status listen_on_all(mcl_listeners *listeners, const struct addrinfo *found,
                                uint16_t port, mcl_listen_manner manner, int backlog,
                                mcl_error *error)
{
    bool served = false;
    mcl_listener listener = {0};
    int cause = EADDRNOTAVAIL;
    for (; found; found = found->ai_next) {
        if (listeners->count == MCL_LISTENERS_MAX)
            return mcl_fail(error, MCL_INVALID, "more than %d addresses to listen on",
                            MCL_LISTENERS_MAX);
        mcl_ip_address address = {0};
        memcpy(&address, found->ai_addr, MCL_MIN(found->ai_addrlen, sizeof address));
        cause = listen_on_ip(&listener, address, port, backlog);
        listener.manner = manner;
        if (cause == 0) {
            served = true;
            listeners->all[listeners->count++] = listener;
            port = listener.port; /* a free port serves the host's other addresses too */
            continue;
        }
        bool lacking = cause == EADDRNOTAVAIL || cause == EAFNOSUPPORT;
        if (is_repeated(listeners, &listener))
            served = true;
        else if (!lacking)
            return fail_to_listen(error, listener.address, cause);
    }
    return served ? MCL_OK : fail_to_listen(error, listener.address, cause);
}

static mcl_status listen_on_host(mcl_listeners *listeners, mcl_bytes text,
                                 const mcl_server_options *options, mcl_error *error)
{
    mcl_listen_manner manner;
    if (mcl_take_manner(&text, options, &manner, error) != MCL_OK)
        return MCL_INVALID;
    char host[NI_MAXHOST];
    uint16_t port = options->port;
    if (!mcl_address_split(text, host, &port))
        return mcl_fail(error, MCL_INVALID,
                        "cannot listen on \"%.*s\": expected HOST, HOST:PORT or [IPV6]:PORT",
                        (int)text.size, text.data);

    /* The usual case needs no resolver, whose code would stay resident. */
    struct sockaddr_in v4 = {.sin_family = AF_INET};
    if (uv_inet_pton(AF_INET, host, &v4.sin_addr) == 0) {
        struct addrinfo only = {.ai_addr = (struct sockaddr *)&v4, .ai_addrlen = sizeof v4};
        return listen_on_all(listeners, &only, port, manner, backlog_of(options), error);
    }

    struct addrinfo *found;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_PASSIVE};
    int failure = getaddrinfo(strcmp(host, "*") == 0 ? NULL : host, "0", &hints, &found);
    if (failure)
        return mcl_fail(error, failure == EAI_MEMORY ? MCL_NO_MEMORY : MCL_SYSTEM_ERROR,
                        "cannot listen on %s: %s", host, gai_strerror(failure));
    mcl_status status = listen_on_all(listeners, found, port, manner, backlog_of(options), error);
    freeaddrinfo(found);
    return status;
}

/* Unix sockets */

static mcl_status listen_on_path(mcl_listeners *listeners, const mcl_server_options *options,
                                 mcl_error *error)
{
    const char *path = options->unix_socket;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (!*path || strlen(path) >= sizeof address.sun_path)
        return mcl_fail(error, MCL_INVALID, "a unix socket's path must have 1 to %zu bytes",
                        sizeof address.sun_path - 1);
    memcpy(address.sun_path, path, strlen(path));

    /* As in memcached, an earlier socket is replaced, and any other kind of file is left alone. */
    struct stat file;
    if (lstat(path, &file) == 0 && S_ISSOCK(file.st_mode))
        unlink(path);

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return fail_to_listen(error, path, errno);
    mcl_listener *listener = &listeners->all[listeners->count++];
    *listener = (mcl_listener){.fd = fd, .manner.protocols = options->protocols};
    snprintf(listener->address, sizeof listener->address, UNIX_SCHEME "%s", path);
    if (bind(fd, (struct sockaddr *)&address, sizeof address) != 0 || lstat(path, &file) != 0)
        return fail_to_listen(error, path, errno);
    listener->inode = file.st_ino;

    /* Nobody can connect before listen(), so the mode is never too wide. */
    if (chmod(path, options->unix_mask) != 0 || listen(fd, backlog_of(options)) != 0)
        return fail_to_listen(error, path, errno);
    return MCL_OK;
}

mcl_status mcl_listeners_open(mcl_listeners *listeners, const mcl_server_options *options,
                              mcl_error *error)
{
    if (options->unix_socket)
        return listen_on_path(listeners, options, error);

    static const char separators[] = ",; ";
    for (const char *at = options->listen; *(at += strspn(at, separators));) {
        mcl_bytes text = {at, strcspn(at, separators)};
        mcl_status status = listen_on_host(listeners, text, options, error);
        if (status != MCL_OK)
            return status;
        at += text.size;
    }
    return listeners->count ? MCL_OK : mcl_fail(error, MCL_INVALID, "no address to listen on");
}

void mcl_listeners_close(mcl_listeners *listeners)
{
    for (size_t i = 0; i < listeners->count; i++) {
        const mcl_listener *listener = &listeners->all[i];
        const char *path = listener->address + strlen(UNIX_SCHEME);
        struct stat file;
        if (listener->inode && lstat(path, &file) == 0 && file.st_ino == listener->inode)
            unlink(path);
        mcl_hang_up(listener->fd);
    }
    listeners->count = 0;
}

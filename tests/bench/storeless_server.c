/* The least that any server can do for `mclab bench` when requests come one at a time: a share of
 * a poll, a read and a write. It has no store, and answers a get with the last value that was set,
 * with the key written over its start as the load expects. What it costs is the kernel's.
 *
 * It ignores its arguments, listens on a free loopback port, and names that as memcached does, in
 * the file MEMCACHED_PORT_FILENAME. */
#include <arpa/inet.h>
#include <err.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "common/protocol/text.h"
#include "server/net/system.h"

enum {
    READY_MAX = 64,
    READ_SIZE = 64 * 1024, /* a whole batch of the load's, so no request arrives in parts */
};

static void answer(mcl_bytes input, mcl_buffer *value, mcl_buffer *out)
{
    mcl_text_request request;
    while (input.size > 0) {
        if (mcl_text_parse_request(&input, &request) != MCL_PARSE_DONE)
            errx(1, "a request is not whole");
        if (request.verb == MCL_VERB_GET && request.key.size <= mcl_buffer_size(value)) {
            memcpy(value->memory, request.key.data, request.key.size);
            mcl_text_write_value_line(out, request.key, 0, mcl_buffer_size(value), NULL);
            mcl_buffer_append(out, mcl_buffer_bytes(value));
            mcl_buffer_append(out, MCL_LITERAL("\r\nEND\r\n"));
        } else if (request.verb == MCL_VERB_SET && request.value_size + 2 <= input.size) {
            mcl_buffer_clear(value);
            mcl_buffer_append(value, (mcl_bytes){input.data, request.value_size});
            input = mcl_bytes_skip(input, request.value_size + 2);
            mcl_text_write_word(out, MCL_REPLY_STORED);
        } else {
            errx(1, "that is not the load's request");
        }
    }
}

static int listen_and_say_where(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || mcl_os_set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1) != 0 ||
        bind(fd, (struct sockaddr *)&address, size) != 0 || listen(fd, SOMAXCONN) != 0 ||
        getsockname(fd, (struct sockaddr *)&address, &size) != 0)
        err(1, "cannot listen");

    const char *path = getenv("MEMCACHED_PORT_FILENAME");
    char draft[4096];
    if (!path)
        errx(2, "MEMCACHED_PORT_FILENAME is not set");
    snprintf(draft, sizeof draft, "%s.new", path);
    FILE *file = fopen(draft, "w");
    if (!file || fprintf(file, "TCP INET: %u\n", ntohs(address.sin_port)) < 0 ||
        fclose(file) != 0 || rename(draft, path) != 0)
        err(1, "cannot write %s", path);
    return fd;
}

static void watch(int poller, int fd)
{
    if (epoll_ctl(poller, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {.fd = fd}}) != 0)
        err(1, "cannot watch a socket");
}

int main(void)
{
    static char input[READ_SIZE];
    static mcl_buffer value, replies[READY_MAX];
    int listener = listen_and_say_where(), poller = epoll_create1(0);
    watch(poller, listener);
    for (;;) {
        struct epoll_event ready[READY_MAX];
        int count = epoll_wait(poller, ready, READY_MAX, -1);
        for (int i = 0; i < count; i++) {
            int fd = ready[i].data.fd;
            ssize_t size;
            if (fd == listener)
                watch(poller, accept(listener, NULL, NULL));
            else if ((size = recv(fd, input, sizeof input, 0)) > 0)
                answer((mcl_bytes){input, (size_t)size}, &value, &replies[i]);
            else
                close(fd);
        }
        for (int i = 0; i < count; i++) { /* back to back, as mclabd does; see its round.c */
            if (mcl_buffer_size(&replies[i]) > 0)
                send(ready[i].data.fd, replies[i].memory, replies[i].end, MSG_NOSIGNAL);
            mcl_buffer_clear(&replies[i]);
        }
    }
}

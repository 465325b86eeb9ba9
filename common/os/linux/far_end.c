/* sock_diag names the inode of the client's socket, and /proc says who has that open. */
#include "common/os/far_end.h"

#include <dirent.h>
#include <errno.h>
#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/bytes.h"
#include "common/error.h"

enum {
    NEARBY_DESCRIPTORS = 8,
    SENT_ON_BY_MS = 5 /* after an acknowledgement */
};

typedef struct answer {
    struct nlmsghdr header;
    union {
        struct inet_diag_msg socket;
        int error;
    };
} answer;

/* Asks sock_diag(7) one question. The kernel has answered by the time that send() returns. */
static bool ask(struct inet_diag_req_v2 question, uint16_t flags, answer *out)
{
    struct {
        struct nlmsghdr header;
        struct inet_diag_req_v2 question;
    } message = {
        .header = {sizeof message, SOCK_DIAG_BY_FAMILY, (uint16_t)(NLM_F_REQUEST | flags), 0, 0},
        .question = question,
    };
    message.question.sdiag_protocol = IPPROTO_TCP;

    int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_SOCK_DIAG);
    if (fd < 0)
        return false;
    memset(out, 0, sizeof *out);
    bool answered =
        send(fd, &message, sizeof message, 0) > 0 && recv(fd, out, sizeof *out, MSG_DONTWAIT) > 0;
    close(fd);
    return answered;
}

static void copy_end(const mcl_ip_address *address, uint32_t host[4], uint16_t *port)
{
    if (address->any.sa_family == AF_INET)
        host[0] = address->v4.sin_addr.s_addr;
    else
        memcpy(host, &address->v6.sin6_addr, sizeof address->v6.sin6_addr);
    *port = htons(mcl_address_port(address));
}

/* *out is all zero if the socket is on another machine, or gone. False if there is no answer, as
 * under qemu. */
static bool look_up(const mcl_ip_address *client, const mcl_ip_address *server,
                    struct inet_diag_msg *out)
{
    struct inet_diag_req_v2 question = {
        .sdiag_family = (uint8_t)client->any.sa_family,
        .id.idiag_cookie = {INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE},
    };
    copy_end(client, question.id.idiag_src, &question.id.idiag_sport);
    copy_end(server, question.id.idiag_dst, &question.id.idiag_dport);
    answer found;
    bool answered = ask(question, 0, &found);
    bool known = answered && found.header.nlmsg_type == SOCK_DIAG_BY_FAMILY;
    *out = known ? found.socket : (struct inet_diag_msg){0};
    return answered;
}

bool mcl_far_end_acknowledge(int fd)
{
    return mcl_os_set_option(fd, IPPROTO_TCP, TCP_QUICKACK, 1) == 0;
}

bool mcl_far_end_is_sending(int fd, const mcl_ip_address *client, const mcl_ip_address *server,
                            uint64_t quiet_ms)
{
    bool acknowledged = mcl_far_end_acknowledge(fd);
    struct inet_diag_msg far_end;
    if (look_up(client, server, &far_end))
        return far_end.idiag_wqueue > 0;
    return quiet_ms < (acknowledged ? SENT_ON_BY_MS : MCL_ACKNOWLEDGED_BY_MS);
}

static DIR *open_descriptors(uint32_t pid)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%u/fd", pid);
    return opendir(path);
}

mcl_status mcl_process_check(uint32_t pid, mcl_error *error)
{
    DIR *descriptors = open_descriptors(pid);
    if (!descriptors)
        return mcl_fail(error, MCL_INVALID, "cannot see process %u: %s", pid,
                        uv_strerror(errno == ENOENT ? UV_ESRCH : -errno));
    closedir(descriptors);

    /* A listing of the sockets in no state at all is empty, and fails if there is no support. */
    answer listing;
    if (!ask((struct inet_diag_req_v2){.sdiag_family = AF_INET}, NLM_F_DUMP, &listing) ||
        listing.header.nlmsg_type != NLMSG_DONE || listing.error)
        return mcl_fail(error, MCL_UNSUPPORTED,
                        "this kernel does not say who owns a connection: use source, not pid");
    return MCL_OK;
}

typedef struct open_socket {
    uint32_t inode;
    int fd;
} open_socket;

static int by_inode(const void *one, const void *other)
{
    uint32_t a = ((const open_socket *)one)->inode, b = ((const open_socket *)other)->inode;
    return (a > b) - (a < b);
}

/* 0 unless that descriptor is a socket. */
static uint32_t inode_at(uint32_t pid, int fd)
{
    static const char prefix[] = "socket:[";
    char path[48], target[32] = "";
    snprintf(path, sizeof path, "/proc/%u/fd/%d", pid, fd);
    if (readlink(path, target, sizeof target - 1) < 0 ||
        strncmp(target, prefix, strlen(prefix)) != 0)
        return 0;
    return (uint32_t)strtoul(target + strlen(prefix), NULL, 10);
}

void mcl_process_list_sockets(mcl_process *process)
{
    mcl_buffer_clear(&process->sockets);
    DIR *descriptors = open_descriptors(process->pid);
    for (const struct dirent *entry; descriptors && (entry = readdir(descriptors));) {
        int fd = (int)strtol(entry->d_name, NULL, 10);
        open_socket found = {inode_at(process->pid, fd), fd};
        if (found.inode)
            mcl_buffer_append(&process->sockets, (mcl_bytes){(const char *)&found, sizeof found});
    }
    if (descriptors)
        closedir(descriptors);
    if (process->sockets.memory)
        qsort(process->sockets.memory, mcl_buffer_size(&process->sockets) / sizeof(open_socket),
              sizeof(open_socket), by_inode);
}

static bool is_listed(mcl_process *process, uint32_t inode)
{
    mcl_bytes listed = mcl_buffer_bytes(&process->sockets);
    const open_socket *found = bsearch(&(open_socket){.inode = inode}, listed.data,
                                       listed.size / sizeof *found, sizeof *found, by_inode);
    if (found)
        process->last_found = found->fd;
    return found != NULL;
}

bool mcl_process_owns(mcl_process *process, const mcl_ip_address *client,
                      const mcl_ip_address *server)
{
    struct inet_diag_msg far_end;
    look_up(client, server, &far_end);
    uint32_t inode = far_end.idiag_inode;
    if (is_listed(process, inode))
        return true;
    if (!inode || process->complete)
        return false;

    for (int fd = process->last_found; fd < process->last_found + NEARBY_DESCRIPTORS; fd++) {
        if (inode_at(process->pid, fd) == inode) {
            process->last_found = fd;
            return true;
        }
    }
    mcl_process_list_sockets(process);
    return is_listed(process, inode);
}

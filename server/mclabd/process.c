#include "server/mclabd/process.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <pwd.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <sysexits.h>
#include <unistd.h>

#include "common/buffer.h"
#include "server/mclabd/say.h"

static int raise_descriptor_limit(const mcl_server_options *server)
{
    rlim_t connections = server->max_connections ? server->max_connections : 1024;
    rlim_t wanted = connections + 4 * (rlim_t)server->threads + 32; /* and libuv's, and listeners */
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted)
        return 0;
    if (setrlimit(RLIMIT_NOFILE, &(struct rlimit){wanted, MCL_MAX(wanted, limit.rlim_max)}) == 0)
        return 0;

    /* memcached counts its own descriptors within -c, so it starts with just that many. */
    limit.rlim_cur = limit.rlim_max;
    if (limit.rlim_max >= connections && setrlimit(RLIMIT_NOFILE, &limit) == 0)
        return 0;
    return mclabd_say(EX_OSERR,
                      "-c %llu needs more open files than the limit of %llu; "
                      "lower -c, or raise `ulimit -Hn`",
                      (unsigned long long)connections, (unsigned long long)limit.rlim_max);
}

int mclabd_set_limits(const mclabd_settings *settings)
{
    struct rlimit core;
    if (settings->core_dumps && getrlimit(RLIMIT_CORE, &core) == 0) {
        core.rlim_cur = core.rlim_max;
        setrlimit(RLIMIT_CORE, &core);
    }
    if (settings->lock_memory)
        setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY});
    return raise_descriptor_limit(&settings->server);
}

void mclabd_lock_memory(void)
{
    /* Under a limit, locking would succeed now and make the cache's pages fail later. */
    struct rlimit limit;
    if (geteuid() != 0 &&
        (getrlimit(RLIMIT_MEMLOCK, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY))
        mclabd_say(0, "-k: running without locked memory: `ulimit -l` is not unlimited");
    else if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0)
        mclabd_say(0, "-k: running without locked memory: %s", strerror(errno));
}

int mclabd_leave_root(const char *user)
{
    if (getuid() != 0 && geteuid() != 0)
        return 0;
    if (!user || !*user)
        return mclabd_say(EX_USAGE, "will not run as root without -u; say which user to become, "
                                    "such as -u nobody, or -u root to stay");
    const struct passwd *account = getpwnam(user);
    if (!account)
        return mclabd_say(EX_NOUSER, "-u: there is no user \"%s\"", user);
    /* A user namespace may forbid setgroups(), and then there are no groups to shed. */
    if ((setgroups(0, NULL) != 0 && errno != EPERM) || setgid(account->pw_gid) != 0 ||
        setuid(account->pw_uid) != 0)
        return mclabd_say(EX_OSERR, "cannot become user %s: %s", user, strerror(errno));
    return 0;
}

/* The background */

static int wait_for_child(pid_t child, int ready_fd)
{
    char ready;
    if (read(ready_fd, &ready, 1) == 1)
        return EXIT_SUCCESS;
    int status;
    bool exited = waitpid(child, &status, 0) == child && WIFEXITED(status);
    return exited ? WEXITSTATUS(status) : EXIT_FAILURE;
}

int mclabd_fork(int *ready_fd)
{
    int ends[2];
    pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0)
        return mclabd_say(EX_OSERR, "cannot go into the background: %s", strerror(errno));
    if (child > 0) {
        close(ends[1]);
        _exit(wait_for_child(child, ends[0]));
    }
    close(ends[0]);
    setsid();
    *ready_fd = ends[1];
    return 0;
}

void mclabd_detach(int ready_fd, const mclabd_settings *settings)
{
    if (!settings->core_dumps && chdir("/") != 0)
        mclabd_say(0, "cannot move to /: %s", strerror(errno));
    /* As in memcached, -v keeps the terminal. */
    int null = settings->server.verbosity ? -1 : open("/dev/null", O_RDWR);
    if (null >= 0) {
        for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
            dup2(null, fd);
        close(null);
    }
    if (write(ready_fd, "", 1) != 1)
        mclabd_say(0, "cannot release the parent process: %s", strerror(errno));
    close(ready_fd);
}

/* Files */

static void write_file(const char *path, mcl_buffer *content)
{
    mcl_bytes text = mcl_buffer_bytes(content);
    char draft[PATH_MAX + 8];
    snprintf(draft, sizeof draft, "%s.tmp", path);
    unlink(draft);
    int fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    bool written = fd >= 0 && !content->failed &&
                   write(fd, text.data, text.size) == (ssize_t)text.size &&
                   rename(draft, path) == 0;
    if (!written) {
        mclabd_say(0, "cannot write %s: %s", path, strerror(errno));
        unlink(draft);
    }
    if (fd >= 0)
        close(fd);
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

void mclabd_write_pid_file(const char *path)
{
    mcl_buffer line = {0};
    mcl_buffer_printf(&line, "%ld\n", (long)getpid());
    write_file(path, &line);
}

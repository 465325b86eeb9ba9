#include "harness/link/secure.h"

enum {
    ENCRYPTED_MAX = 64 * 1024 /* at a time */
};

static void flush(mcl_terminal *terminal)
{
    mcl_buffer *unsent = mcl_tls_unsent(terminal->tls);
    mcl_bytes bytes = mcl_buffer_bytes(unsent);
    if (bytes.size == 0 || terminal->blocked)
        return;
    struct iovec part = {(char *)bytes.data, bytes.size};
    ssize_t size = terminal->failed ? UV_EPIPE : mcl_os_send(terminal->socket.fd, &part, 1);
    terminal->failed = size < 0 && size != UV_EAGAIN && size != UV_EINTR;
    mcl_buffer_consume(unsent, terminal->failed ? bytes.size : (size_t)MCL_MAX(size, 0));
    terminal->blocked = mcl_buffer_size(unsent) > 0;
}

size_t mcl_secure_write(mcl_terminal *terminal, const struct iovec *parts, size_t count)
{
    flush(terminal);
    size_t taken = 0;
    for (size_t i = 0; i < count && !terminal->blocked && taken < ENCRYPTED_MAX; i++) {
        size_t size = MCL_MIN(parts[i].iov_len, ENCRYPTED_MAX - taken);
        mcl_tls_encrypt(terminal->tls, (mcl_bytes){parts[i].iov_base, size});
        taken += size;
    }
    flush(terminal);
    return taken;
}

void mcl_secure_end(mcl_terminal *terminal, bool reset)
{
    if (!reset) {
        mcl_tls_say_goodbye(terminal->tls);
        flush(terminal);
    }
    mcl_tls_close(terminal->tls);
    terminal->tls = NULL;
}

#include "harness/link/secure.h"

enum {
    ENCRYPTED_MAX = 64 * 1024 /* at a time */
};

static void flush(mcl_endpoint *endpoint)
{
    mcl_buffer *unsent = mcl_tls_unsent(endpoint->tls);
    mcl_bytes bytes = mcl_buffer_bytes(unsent);
    if (bytes.size == 0 || endpoint->blocked)
        return;
    struct iovec part = {(char *)bytes.data, bytes.size};
    ssize_t size = endpoint->failed ? UV_EPIPE : mcl_os_send(endpoint->socket.fd, &part, 1);
    endpoint->failed = size < 0 && size != UV_EAGAIN && size != UV_EINTR;
    mcl_buffer_consume(unsent, endpoint->failed ? bytes.size : (size_t)MCL_MAX(size, 0));
    endpoint->blocked = mcl_buffer_size(unsent) > 0;
}

size_t mcl_secure_write(mcl_endpoint *endpoint, const struct iovec *parts, size_t count)
{
    flush(endpoint);
    size_t taken = 0;
    for (size_t i = 0; i < count && !endpoint->blocked && taken < ENCRYPTED_MAX; i++) {
        size_t size = MCL_MIN(parts[i].iov_len, ENCRYPTED_MAX - taken);
        mcl_tls_encrypt(endpoint->tls, (mcl_bytes){parts[i].iov_base, size});
        taken += size;
    }
    flush(endpoint);
    return taken;
}

void mcl_secure_end(mcl_endpoint *endpoint, bool reset)
{
    if (!reset) {
        mcl_tls_say_goodbye(endpoint->tls);
        flush(endpoint);
    }
    mcl_tls_close(endpoint->tls);
    endpoint->tls = NULL;
}

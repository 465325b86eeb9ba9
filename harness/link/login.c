/* A connection's login is answered at the client's socket, as a TLS handshake is. Its bytes never
 * enter the pipes. So the history cannot hear a password, and a fault meets the commands that
 * follow, just as it does in a cluster without logins. */
#include "harness/link/relay.h"

/* The replies are short, so only a client that floods us without reading fills its socket. */
static bool answer(mcl_relay *relay)
{
    for (struct iovec part; mcl_session_gather(relay->session, &part, 1);) {
        if (mcl_relay_write(relay, &part, 1) < part.iov_len)
            return false;
        mcl_session_sent(relay->session, part.iov_len);
    }
    return true;
}

void mcl_login_receive(mcl_relay *relay, mcl_bytes bytes)
{
    if (relay->closing || relay->requests.broken)
        return;
    mcl_buffer *unread = &relay->before_login;
    mcl_buffer_append(unread, bytes);
    mcl_bytes input = mcl_buffer_bytes(unread);
    mcl_session_state state;
    do {
        state = mcl_session_run(relay->session, &input);
        relay->awaits_login = !mcl_session_is_logged_in(relay->session);
        relay->requests.broken = !answer(relay) || unread->failed;
    } while (state == MCL_SESSION_FULL && relay->awaits_login && !relay->requests.broken);
    relay->closing = state == MCL_SESSION_CLOSE;
    mcl_buffer_consume(unread, mcl_buffer_size(unread) - input.size);

    if (!relay->awaits_login) {
        mcl_pipe_send(&relay->requests, input);
        mcl_buffer_free(unread);
    }
}

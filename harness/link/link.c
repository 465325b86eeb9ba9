#include "harness/link/link.h"

#include <stdlib.h>

#include "common/error.h"
#include "harness/link/relay.h"
#include "server/net/system.h"

enum {
    ACCEPTS_PER_TURN = 64,
    ACCEPT_RETRY_MS = 20,

    /* Clients that never stop sending must not keep a caller waiting for ever. The larger limit
     * drains more than the kernel can hold for one connection. */
    SETTLE_TURNS_MAX = 4,
    SETTLE_BACKLOG_TURNS_MAX = 256
};

/* Accepting */

static void watch_listener(mcl_link *link)
{
    mcl_socket_watch(&link->listener, link->welcome == MCL_WELCOME_REFUSE ? 0 : UV_READABLE);
}

static void accept_again(uv_timer_t *timer)
{
    mcl_network *network = timer->data;
    mcl_link *link;
    TAILQ_FOREACH (link, &network->links, entry)
        watch_listener(link);
}

static bool is_full(const mcl_link *link)
{
    return link->engine &&
           link->connection_count >= mcl_engine_options(link->engine)->max_connections;
}

static void on_listener_ready(uv_poll_t *poll, int status, int events)
{
    (void)events;
    mcl_link *link = poll->data;
    mcl_socket_woke(&link->listener, status);
    for (int accepted = 0; accepted < ACCEPTS_PER_TURN; accepted++) {
        mcl_ip_address peer;
        int fd = mcl_os_accept(link->listener.fd, &peer.any, sizeof peer);
        if (fd < 0) {
            if (fd != UV_EAGAIN || status < 0) {
                /* The listener would stay ready, and the loop would spin. */
                mcl_socket_watch(&link->listener, 0);
                uv_timer_start(&link->network->accept_again, accept_again, ACCEPT_RETRY_MS, 0);
            }
            return;
        }
        link->network->stirred = true;
        if (is_full(link))
            mcl_turn_away(fd, MCL_TOO_MANY_CONNECTIONS);
        else
            mcl_relay_open(link, fd, &peer);
    }
    link->network->backlog = true;
}

/* Links */

static mcl_status cannot_listen(const mcl_link *link, int failure, mcl_error *error)
{
    char address[MCL_ADDRESS_TEXT_MAX];
    mcl_address_text(&link->address, address);
    return mcl_fail(error, failure == UV_EADDRINUSE ? MCL_ADDRESS_IN_USE : MCL_SYSTEM_ERROR,
                    "node %u cannot listen on %s: %s", link->node, address, uv_strerror(failure));
}

mcl_status mcl_link_open(mcl_link *link, mcl_network *network, mcl_error *error)
{
    int fd = mcl_os_take_port(&link->address);
    int failure =
        fd < 0 ? fd
               : -mcl_socket_open(&link->listener, &network->loop, fd, on_listener_ready, link);
    if (failure)
        return cannot_listen(link, failure, error);
    link->network = network;
    TAILQ_INIT(&link->relays);
    TAILQ_INSERT_TAIL(&network->links, link, entry);
    return MCL_OK;
}

void mcl_link_close(mcl_link *link, uv_close_cb on_closed)
{
    mcl_link_reset_connections(link);
    TAILQ_REMOVE(&link->network->links, link, entry);
    mcl_socket_close(&link->listener, false, on_closed);
}

mcl_status mcl_link_set_welcome(mcl_link *link, mcl_welcome welcome, mcl_error *error)
{
    int failure = 0;
    if (welcome != link->welcome) {
        mcl_socket_watch(&link->listener, 0);
        failure = mcl_os_change_welcome(link->listener.fd, &link->address, link->welcome, welcome);
    }
    if (!failure)
        link->welcome = welcome;
    watch_listener(link);
    if (failure)
        return cannot_listen(link, failure, error);
    if (welcome == MCL_WELCOME_REFUSE)
        mcl_link_reset_connections(link);
    return MCL_OK;
}

void mcl_link_reset_connections(mcl_link *link)
{
    MCL_FOR_EACH_RELAY (relay, link)
        mcl_relay_close(relay, true);
}

void mcl_link_pump(mcl_link *link)
{
    MCL_FOR_EACH_RELAY (relay, link)
        mcl_relay_pump(relay);
}

/* The network */

mcl_status mcl_network_open(mcl_network *network, mcl_error *error)
{
    network->scratch = malloc(MCL_READ_SIZE);
    if (!network->scratch)
        return mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    int result = mcl_os_loop_init(&network->loop);
    if (result < 0) {
        free(network->scratch);
        return mcl_fail(error, result == UV_ENOMEM ? MCL_NO_MEMORY : MCL_SYSTEM_ERROR,
                        "cannot make an event loop: %s", uv_strerror(result));
    }
    uv_timer_init(&network->loop, &network->accept_again);
    network->accept_again.data = network;
    TAILQ_INIT(&network->links);
    TAILQ_INIT(&network->rules);
    return MCL_OK;
}

void mcl_network_close(mcl_network *network)
{
    mcl_uv_loop_close(&network->loop);
    free(network->scratch);
}

void mcl_network_settle(mcl_network *network)
{
    int turns = 0, backlog_turns = 0;
    do {
        network->stirred = network->backlog = false;
        mcl_link *link;
        TAILQ_FOREACH (link, &network->links, entry) {
            MCL_FOR_EACH_RELAY (relay, link)
                mcl_relay_hurry(relay);
        }
        uv_run(&network->loop, UV_RUN_NOWAIT);
    } while (network->backlog ? ++backlog_turns < SETTLE_BACKLOG_TURNS_MAX
                              : network->stirred && ++turns < SETTLE_TURNS_MAX);
}

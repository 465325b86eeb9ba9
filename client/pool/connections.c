#include "client/pool/connections.h"

/* `connection` NULL finds the end of the list. */
static mcl_channel **link_to(mcl_pool_node *node, const mcl_channel *connection)
{
    mcl_channel **link = &node->connections.oldest;
    while (*link != connection)
        link = &(*link)->next;
    return link;
}

void mcl_pool_node_attach(mcl_pool_node *node, mcl_channel *connection)
{
    connection->serial = ++node->connections.last_serial;
    connection->since_ms = mcl_pool_now_ms(node->pool);
    *link_to(node, NULL) = connection;
}

void mcl_pool_node_detach(mcl_pool_node *node, mcl_channel *connection)
{
    *link_to(node, connection) = connection->next;
    node->connections.count--;
    pthread_cond_broadcast(&node->connections.available);
}

void mcl_pool_node_discard(mcl_pool_node *node, mcl_channel *connection)
{
    mcl_pool_node_detach(node, connection);
    mcl_channel_close(connection);
}

void mcl_pool_node_close_idle(mcl_pool_node *node)
{
    const mcl_client_options *options = &node->pool->options;
    int64_t now_ms = mcl_pool_now_ms(node->pool);
    uint32_t older = 0;
    for (mcl_channel *each = node->connections.oldest, *next; each; each = next) {
        next = each->next;
        bool needed = older < options->min_connections;
        bool unwanted =
            node->index < 0 || (!needed && now_ms - each->since_ms > options->max_idle_ms);
        if (!each->lent && (unwanted || (needed && !mcl_channel_is_quiet(each))))
            mcl_pool_node_discard(node, each);
        else
            older++;
    }
}

void mcl_pool_node_disconnect(mcl_pool_node *node)
{
    for (mcl_channel *each = node->connections.oldest, *next; each; each = next) {
        next = each->next;
        if (each->lent)
            each->doomed = true;
        else
            mcl_pool_node_discard(node, each);
    }
    pthread_cond_broadcast(&node->connections.available);
}

/* How other threads hand a connection to its worker. */
#include "server/net/net.h"

void mcl_mailbox_post(mcl_connection *connection)
{
    mcl_loop *loop = connection->loop;
    pthread_mutex_lock(&loop->mailbox_lock);
    if (!connection->posted)
        TAILQ_INSERT_TAIL(&loop->mailbox, connection, mail);
    connection->posted = true;
    pthread_mutex_unlock(&loop->mailbox_lock);
    uv_async_send(&loop->doorbell);
}

mcl_connection *mcl_mailbox_take(mcl_loop *loop, mcl_connection *wanted)
{
    pthread_mutex_lock(&loop->mailbox_lock);
    mcl_connection *connection = wanted ? wanted : TAILQ_FIRST(&loop->mailbox);
    if (connection && connection->posted) {
        TAILQ_REMOVE(&loop->mailbox, connection, mail);
        connection->posted = false;
    }
    pthread_mutex_unlock(&loop->mailbox_lock);
    return connection;
}

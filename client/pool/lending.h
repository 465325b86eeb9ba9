/* Lends a node's connections to threads, the oldest idle one first.
 *
 * A connection's age is also how the client knows that a node has not restarted, which no reply
 * would tell it. If a connection was established before a CAS token was read, and still works,
 * then the process behind it is the one that issued the token. So a token carries the serial
 * number of the node's newest connection, and its cas travels only on one that is no newer. */
#ifndef MCL_CLIENT_LENDING_H
#define MCL_CLIENT_LENDING_H

#include "client/net/exchange.h"
#include "client/pool/pool.h"

typedef struct mcl_loan {
    /* What is asked for. */
    bool for_upkeep;     /* the node need not be up */
    bool careful;        /* spend a system call to skip connections that the peer has closed */
    uint64_t max_serial; /* for a cas; otherwise 0 */

    /* What was lent. */
    mcl_channel *connection;
    bool reused;
    uint64_t last_serial;
} mcl_loan;

/* Takes the pool's lock. Fails with:
 *   MCL_UNAVAILABLE  the node is down or removed, if only as of this call
 *   MCL_CONFLICT     no connection is old enough
 *   MCL_TIMEOUT      all stayed busy
 *   MCL_NO_MEMORY or MCL_SYSTEM_ERROR */
mcl_status mcl_member_borrow(mcl_member *node, mcl_loan *loan, mcl_error *error);

/* Callers of the rest hold the lock. */

/* Gives back the connection of an exchange, and closes it unless that ended cleanly. */
void mcl_member_give_back(mcl_member *node, const mcl_exchange *exchange);

/* Marks the node down if the exchange failed through its fault, and that is news. */
void mcl_member_judge(mcl_member *node, const mcl_exchange *exchange);

/* Gives back a connection with an unanswered write. It is watched, and never used again. */
void mcl_member_abandon(mcl_member *node, mcl_channel *connection);

/* Closes abandoned connections whose writes can no longer land, waiting up to `wait_ms` for that
 * without the lock. Only upkeep calls this. */
void mcl_member_reap_abandoned(mcl_member *node, uint32_t wait_ms);

/* Opens connections, without the lock, until the node has `count` or that fails. */
void mcl_member_top_up(mcl_member *node, uint32_t count);

/* Closes connections that have been idle for too long or that the peer has closed. */
void mcl_member_close_idle(mcl_member *node);

/* Closes the idle connections now, and the others when they come back. */
void mcl_member_disconnect(mcl_member *node);

/* For when no other thread is left. */
void mcl_member_close_all(mcl_member *node, void (*close)(mcl_channel *));

#endif

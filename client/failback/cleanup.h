/* The commands that rid a node of outdated values, and the check of their replies:
 *
 *   delete mclab:cleanup         these two tell the harness's checker that what comes between
 *   flush_all                    them is housekeeping, and not the application's writes
 *   delete KEY ...
 *   delete mclab:cleanup-end
 *
 * A zeroed mcl_cleanup has written nothing and expects nothing. */
#ifndef MCL_CLIENT_CLEANUP_H
#define MCL_CLIENT_CLEANUP_H

#include "client/net/exchange.h"

typedef struct mcl_cleanup {
    uint32_t commands, replies;
    bool awaits_flush;
} mcl_cleanup;

/* Write in this order. The flush and the deletes are optional. */
void mcl_cleanup_write_start(mcl_cleanup *cleanup, mcl_buffer *out);
void mcl_cleanup_write_flush(mcl_cleanup *cleanup, mcl_buffer *out, int32_t delay_s);
void mcl_cleanup_write_delete(mcl_cleanup *cleanup, mcl_buffer *out, mcl_bytes key);
void mcl_cleanup_write_end(mcl_cleanup *cleanup, mcl_buffer *out);

static inline bool mcl_cleanup_is_done(const mcl_cleanup *cleanup)
{
    return cleanup->replies == cleanup->commands;
}

/* Takes the next reply, and fails the exchange if the node did not do as it was told. */
void mcl_cleanup_take_reply(mcl_cleanup *cleanup, mcl_exchange *exchange,
                            const mcl_text_reply *reply, mcl_bytes raw);

/* Writes a delete that every release of memcached answers. */
void mcl_write_delete(mcl_buffer *out, mcl_bytes key);

#endif

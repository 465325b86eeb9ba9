#include "client/failback/cleanup.h"

static void write_command(mcl_buffer *out, mcl_verb verb, mcl_bytes key)
{
    mcl_text_write_request(out, &(mcl_text_request){.verb = verb, .key = key}, (mcl_bytes){0});
}

static void write_delete(mcl_cleanup *cleanup, mcl_buffer *out, mcl_bytes key)
{
    write_command(out, MCL_VERB_DELETE, key);
    cleanup->awaited_deletes++;
}

void mcl_cleanup_write_flush(mcl_cleanup *cleanup, mcl_buffer *out)
{
    write_command(out, MCL_VERB_FLUSH_ALL, (mcl_bytes){0});
    cleanup->awaits_flush = true;
}

void mcl_cleanup_write_delete(mcl_cleanup *cleanup, mcl_buffer *out, mcl_bytes key)
{
    if (!cleanup->awaited_deletes)
        write_delete(cleanup, out, MCL_LITERAL("mclab:cleanup"));
    write_delete(cleanup, out, key);
}

void mcl_cleanup_write_end(mcl_cleanup *cleanup, mcl_buffer *out)
{
    if (cleanup->awaited_deletes)
        write_delete(cleanup, out, MCL_LITERAL("mclab:cleanup-end"));
}

void mcl_cleanup_take_reply(mcl_cleanup *cleanup, mcl_exchange *exchange,
                            const mcl_text_reply *reply, mcl_bytes raw)
{
    bool deleted = reply->kind == MCL_REPLY_DELETED || reply->kind == MCL_REPLY_NOT_FOUND;
    if (cleanup->awaits_flush && reply->kind == MCL_REPLY_OK) {
        cleanup->awaits_flush = false;
    } else if (!cleanup->awaits_flush && deleted) {
        cleanup->awaited_deletes--;
    } else {
        mcl_exchange_reject(exchange, reply, raw);
        mcl_exchange_quote(exchange, "its clean-up was answered with ", raw);
    }
}

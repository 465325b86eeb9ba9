#include "client/failback/cleanup.h"

void mcl_write_delete(mcl_buffer *out, mcl_bytes key)
{
    mcl_text_request line = {.verb = MCL_VERB_DELETE, .key = key};
    /* From 1.6.40 on, a last word of "noreply" is taken for the option, even if it is the key. */
    if (mcl_bytes_equal(key, MCL_LITERAL("noreply")))
        line.rest = MCL_LITERAL("0");
    mcl_text_write_request(out, &line, (mcl_bytes){0});
}

void mcl_cleanup_write_delete(mcl_cleanup *cleanup, mcl_buffer *out, mcl_bytes key)
{
    mcl_write_delete(out, key);
    cleanup->commands++;
}

void mcl_cleanup_write_start(mcl_cleanup *cleanup, mcl_buffer *out)
{
    mcl_cleanup_write_delete(cleanup, out, MCL_LITERAL("mclab:cleanup"));
}

void mcl_cleanup_write_flush(mcl_cleanup *cleanup, mcl_buffer *out, int32_t delay_s)
{
    mcl_text_request line = {.verb = MCL_VERB_FLUSH_ALL, .exptime = delay_s};
    mcl_text_write_request(out, &line, (mcl_bytes){0});
    cleanup->commands++;
    cleanup->awaits_flush = true;
}

void mcl_cleanup_write_end(mcl_cleanup *cleanup, mcl_buffer *out)
{
    mcl_cleanup_write_delete(cleanup, out, MCL_LITERAL("mclab:cleanup-end"));
}

void mcl_cleanup_take_reply(mcl_cleanup *cleanup, mcl_exchange *exchange,
                            const mcl_text_reply *reply, mcl_bytes raw)
{
    bool is_flush = cleanup->awaits_flush && cleanup->replies == 1;
    bool deleted = reply->kind == MCL_REPLY_DELETED || reply->kind == MCL_REPLY_NOT_FOUND;
    if (is_flush ? reply->kind == MCL_REPLY_OK : deleted) {
        cleanup->awaits_flush &= !is_flush;
        cleanup->replies++;
    } else {
        mcl_exchange_reject(exchange, reply, raw);
        mcl_exchange_quote(exchange, "its clean-up was answered with ", raw);
    }
}

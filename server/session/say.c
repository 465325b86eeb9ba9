/* Replies that the text and meta commands have in common. */
#include "server/session/commands.h"

void mcl_say(mcl_session *session, const char *line)
{
    mcl_buffer_append(&session->output.bytes, mcl_bytes_of(line));
    mcl_text_end_line(&session->output.bytes);
}

void mcl_say_failure(mcl_session *session, mcl_status status, const char *out_of_memory)
{
    switch (status) {
    case MCL_LATER:
        break;
    case MCL_SERVER_ERROR:
        mcl_text_write_reply(
            &session->output.bytes,
            &(mcl_text_reply){.kind = MCL_REPLY_SERVER_ERROR, .text = session->fault});
        break;
    case MCL_TOO_LARGE:
        mcl_say(session, "SERVER_ERROR object too large for cache");
        break;
    case MCL_NOT_A_NUMBER:
        mcl_say(session, "CLIENT_ERROR cannot increment or decrement non-numeric value");
        break;
    case MCL_PROTOCOL_ERROR:
        mcl_say(session, "CLIENT_ERROR bad data chunk");
        break;
    case MCL_UNSUPPORTED:
        mcl_say(session, "CLIENT_ERROR flush_all not allowed");
        break;
    default:
        mcl_say(session, out_of_memory);
        break;
    }
}

#include "harness/cluster/transcript.h"

enum {
    SENDER_MAX = 1024
};

void mcl_transcript_add(mcl_transcript *transcript, mcl_sent_command sent, mcl_bytes key)
{
    if (transcript->counted++ >= MCL_TRANSCRIPT_MAX)
        return;
    sent.key_at = (uint32_t)mcl_buffer_size(&transcript->strings);
    sent.key_size = (uint32_t)key.size;
    mcl_buffer_append(&transcript->strings, key);
    if (!transcript->strings.failed)
        mcl_buffer_append(&transcript->commands, (mcl_bytes){(const char *)&sent, sizeof sent});
}

void mcl_transcript_name_sender(mcl_transcript *transcript, mcl_bytes sender)
{
    size_t count = mcl_transcript_count(transcript), at = mcl_buffer_size(&transcript->strings);
    if (transcript->named == count)
        return;
    sender.size = MCL_MIN(sender.size, SENDER_MAX);
    mcl_buffer_append(&transcript->strings, sender);
    for (; transcript->named < count && !transcript->strings.failed; transcript->named++) {
        mcl_sent_command *sent = mcl_transcript_at(transcript, transcript->named);
        sent->sender_at = (uint32_t)at;
        sent->sender_size = (uint32_t)sender.size;
    }
}

void mcl_transcript_free(mcl_transcript *transcript)
{
    mcl_buffer_free(&transcript->commands);
    mcl_buffer_free(&transcript->strings);
    *transcript = (mcl_transcript){0};
}

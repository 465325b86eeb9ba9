#include "harness/history/fate.h"

#include <inttypes.h>

#include "harness/history/words.h"

/* When a flush killed the copy, or 0. */
static uint32_t flush_time(const mcl_whereabouts *at)
{
    if (at->copy.sequence <= at->flushed_at)
        return at->flushed_time;
    return at->flush_due <= at->now && at->copy.used_at <= at->flush_due ? at->flush_due : 0;
}

static void describe_outdated(mcl_buffer *out, const mcl_copy *copy)
{
    mcl_buffer_printf(out, "is still there, although ");
    if (copy->cause == MCL_BY_CHANGE)
        mcl_buffer_printf(out, "its source has changed");
    else if (copy->cause == MCL_BY_MISSED_FLUSH)
        mcl_buffer_printf(out, "the cache was flushed");
    else if (copy->cause == MCL_BY_LOST_WRITE)
        mcl_buffer_printf(out, "a client's %s of it was lost",
                          mcl_command_name(copy->lost_command));
    else
        mcl_buffer_printf(out, "it was %s on node %d",
                          copy->cause == MCL_BY_DELETE ? "deleted" : "replaced", copy->by_node);
    mcl_buffer_printf(out, " (#%" PRIu64 ").", copy->outdated_by);
}

static const char *describe_held(mcl_buffer *out, const mcl_whereabouts *at)
{
    const mcl_copy *copy = &at->copy;
    if (copy->outdated_at) {
        describe_outdated(out, copy);
        return "outdated";
    }
    mcl_buffer_printf(out, "is there%s",
                      copy->value == MCL_VALUE_DELETED ? ", marked stale or emptied," : "");
    if (copy->expires_at)
        mcl_buffer_printf(out, " and expires in %" PRIu32 " s.", copy->expires_at - at->now);
    else
        mcl_buffer_printf(out, " and never expires.");
    return "held";
}

/* No event tells of these ends: a dead item stays in memory until something comes across it. */
static const char *describe_present(mcl_buffer *out, const mcl_whereabouts *at)
{
    const mcl_copy *copy = &at->copy;
    if (copy->sequence <= at->lost_at) {
        mcl_buffer_printf(out, "was lost when the node was killed, restarted or removed.");
        return "lost";
    }
    uint32_t flushed = flush_time(at);
    if (copy->expires_at && copy->expires_at <= (flushed ? flushed : at->now)) {
        if (copy->expires_at <= copy->used_at)
            mcl_buffer_printf(out, "expired at once: its exptime was negative, or over 30 days "
                                   "and so taken for a date.");
        else
            mcl_buffer_printf(out, "expired %" PRIu32 " s ago, and has not been freed yet.",
                              at->now - MCL_MIN(at->now, copy->expires_at));
        return "expired";
    }
    if (flushed) {
        mcl_buffer_printf(out, "was flushed, and has not been freed yet.");
        return "flushed";
    }
    return describe_held(out, at);
}

const char *mcl_describe_fate(mcl_buffer *out, const mcl_whereabouts *at)
{
    const mcl_copy *copy = &at->copy;
    if (copy->end == MCL_COPY_TOO_LARGE) {
        mcl_buffer_printf(out,
                          "Node %d refused it as too large. Make the value smaller, or raise "
                          "the limit on an item's size (-I).",
                          copy->node);
        return "too-large";
    }
    mcl_buffer_printf(out, "The copy on node %d ", copy->node);
    if (copy->end == MCL_COPY_PRESENT)
        return describe_present(out, at);
    if (copy->end != MCL_COPY_REMOVED) {
        mcl_buffer_printf(out, "was deleted%s.",
                          copy->end == MCL_COPY_CLEANED_UP ? " by a clean-up" : "");
        return "deleted";
    }
    if (copy->reason == MCL_REASON_EXPIRED && copy->expires_at && copy->expires_at <= copy->used_at)
        return describe_present(out, &(mcl_whereabouts){.copy = *copy, .now = copy->used_at});
    mcl_buffer_printf(out, "%s.", mcl_words_removal(copy->reason));
    if (copy->reason == MCL_REASON_EXPIRED)
        return "expired";
    return copy->reason == MCL_REASON_FLUSHED ? "flushed" : "evicted";
}

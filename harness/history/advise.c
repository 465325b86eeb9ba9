/* A doubt in words: what happened, why that may be a bug, and what to do next. */
#include <inttypes.h>

#include "harness/history/report.h"
#include "harness/history/words.h"

static const struct {
    const char *verb, *what; /* around the command and its key */
    const char *worry, *advice;
} sentences[] = {
    [MCL_UNSEEN_WRITES] = {"answered", "from a copy that is older than an outage",
                           "A client may have dropped a write or a delete during it.",
                           "If the test changes the data then, say so with `changed`. Also prefer "
                           "`reject` to `partition`, as it hears the writes that are sent."},
    [MCL_RACY_FILL] = {"answered", "from a refill that raced a delete",
                       "Its client missed before the delete and stored after it, so it may have "
                       "loaded the old data.",
                       "Refill with a lease or with add and cas, or keep the expiry short."},
    [MCL_UNORDERED_WRITES] = {"ran", "while it raced another request for the key",
                              "Their order is unknown, so a read may have been stale.",
                              "If the client uses noreply, turn that off in this test."},
    [MCL_DOUBLE_ADD] = {"accepted", "although an earlier add still held on another node",
                        "If the key is a lock, two clients now hold it.",
                        "Turn failover off for locks, or leave the key out if it is not one."},
    [MCL_AMBIGUOUS_CAS] = {"accepted", "with a token number that had been handed out twice",
                           "If the client sent the older token, it overwrote a write unseen.",
                           "Read the key again after a failover or a reconnect, before the cas."},
};

static void explain_key(mcl_buffer *out, const mcl_facts *facts, const mcl_entry *answer)
{
    if (answer) {
        mcl_buffer_printf(out, "Node %" PRId32 " %s %s ", facts->node, sentences[facts->kind].verb,
                          mcl_command_name(answer->command));
        mcl_words_quoted(out, mcl_entry_key(answer));
        mcl_buffer_printf(out, " %s (#%" PRIu64 ").", sentences[facts->kind].what, facts->cause);
    } else {
        mcl_buffer_printf(out, "A node %s a request %s.", sentences[facts->kind].verb,
                          sentences[facts->kind].what);
    }
    mcl_buffer_printf(out, " %s", sentences[facts->kind].worry);
    if (facts->count > 1)
        mcl_buffer_printf(out, " This happened to %" PRIu64 " keys.", facts->count);
    mcl_buffer_printf(out, " %s", sentences[facts->kind].advice);
}

static void explain_no_failback(mcl_buffer *out, const mcl_facts *facts)
{
    mcl_buffer_printf(out,
                      "No client has used node %" PRId32 " since it came back (#%" PRIu64
                      "), so failback was not tested.",
                      facts->node, facts->cause);
    if (facts->count > 1)
        mcl_buffer_printf(out, " This is true of %" PRIu64 " nodes.", facts->count);
    mcl_buffer_printf(out, " Let the client's retry timer run out, by waiting or by advancing the "
                           "client clock, and read its keys again.");
}

void mcl_explain_doubt(mcl_buffer *out, const mcl_facts *facts, const mcl_entry *answer)
{
    if (facts->kind == MCL_NO_TRAFFIC)
        mcl_buffer_printf(out, "No request reached the cluster, so nothing was checked. Give the "
                               "program the cluster's addresses, such as $MCLAB_SERVERS.");
    else if (facts->kind == MCL_NO_FAILBACK)
        explain_no_failback(out, facts);
    else
        explain_key(out, facts, answer);
}

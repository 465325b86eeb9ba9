/* Turns the checker's findings into a report for people and programs. */
#include <inttypes.h>

#include "common/error.h"
#include "harness/history/internal.h"
#include "harness/history/json.h"
#include "harness/history/snapshot.h"
#include "harness/history/words.h"

enum {
    PRINTED_MAX = 20 /* anomalies in a report's text */
};

typedef struct draft_anomaly {
    mcl_facts facts;
    size_t entry_count;
} draft_anomaly;

void mcl_report_collect(mcl_history *history, mcl_report_draft *draft)
{
    const mcl_checker *checker = &history->checker;
    *draft = (mcl_report_draft){.totals = {.count = checker->findings.count,
                                           .checked = checker->checked,
                                           .dropped_records = history->log.dropped,
                                           .dropped_keys = checker->keys.dropped,
                                           .dropped_anomalies = checker->findings.dropped}};
    for (const mcl_finding *f = checker->findings.oldest; f; f = f->newer) {
        draft_anomaly anomaly = {.facts = f->facts};
        for (const mcl_entry *entry = NULL; (entry = mcl_entries_next(&f->evidence, entry));)
            anomaly.entry_count++;
        mcl_buffer_append(&draft->anomalies, (mcl_bytes){(const char *)&anomaly, sizeof anomaly});
        mcl_buffer_append(&draft->evidence, mcl_buffer_bytes(&f->evidence));
    }
}

static const mcl_record *evidence_numbered(const mcl_anomaly *anomaly, uint64_t sequence)
{
    for (size_t i = 0; i < anomaly->record_count; i++)
        if (anomaly->records[i]->sequence == sequence)
            return anomaly->records[i];
    return NULL;
}

/* `node 1 had replaced it with "v2" (#3)` */
static void explain_cause(mcl_buffer *out, const mcl_facts *facts, const mcl_anomaly *anomaly)
{
    const mcl_record *cause = evidence_numbered(anomaly, facts->cause);
    bool deleted = facts->kind == MCL_RESURRECTED || (cause && cause->kind == MCL_RECORD_DELETE);
    mcl_buffer_printf(out, "it had been %s", deleted ? "deleted" : "replaced");
    if (cause && !deleted) {
        mcl_buffer_printf(out, " by ");
        mcl_words_value(out, cause->value, cause->value_size);
    }
    mcl_buffer_printf(out, " on node %" PRId32 " (#%" PRIu64 ").", facts->cause_node, facts->cause);

    const mcl_record *write = evidence_numbered(anomaly, facts->write);
    if (write && facts->write > facts->cause) {
        bool derived = write->command == MCL_COMMAND_APPEND || write->command == MCL_COMMAND_INCR ||
                       write->command == MCL_COMMAND_PREPEND || write->command == MCL_COMMAND_DECR;
        mcl_buffer_printf(out, " The %s at #%" PRIu64 " %s.", write->name, facts->write,
                          derived ? "built on the old value" : "was sent earlier, and ran late");
    }
}

static void explain_false_cas(mcl_buffer *out, const mcl_facts *facts, const mcl_entry *answer)
{
    mcl_buffer_printf(out, " with token %" PRIu64 ", which ", answer->compared_cas);
    if (facts->cause_node == facts->node)
        mcl_buffer_printf(out, "it had handed out before it restarted");
    else
        mcl_buffer_printf(out, "node %" PRId32 " had handed out", facts->cause_node);
    mcl_buffer_printf(out,
                      " (#%" PRIu64 "). The number matched by chance, and the write at #%" PRIu64
                      " was overwritten unseen.",
                      facts->cause, facts->write);
}

static void explain(mcl_buffer *out, const mcl_facts *facts, const mcl_anomaly *anomaly,
                    const mcl_entry *answer)
{
    bool is_cas = facts->kind == MCL_FALSE_CAS || facts->kind == MCL_LOST_UPDATE;
    mcl_buffer_printf(out, "Node %" PRId32 " %s %s ", facts->node, is_cas ? "accepted" : "answered",
                      mcl_command_name(answer->command));
    mcl_words_quoted(out, mcl_entry_key(answer));
    if (facts->kind == MCL_FALSE_CAS) {
        explain_false_cas(out, facts, answer);
    } else {
        if (answer->command == MCL_COMMAND_GET) {
            mcl_buffer_printf(out, " with ");
            mcl_words_value(out, mcl_entry_value(answer), answer->value_size);
        } else {
            mcl_buffer_printf(out, " %s its old copy", is_cas ? "against" : "from");
        }
        mcl_buffer_printf(out, ", although ");
        explain_cause(out, facts, anomaly);
    }
    if (facts->count > 1)
        mcl_buffer_printf(out, " That copy was used %" PRIu64 " times.", facts->count);
    if (!evidence_numbered(anomaly, facts->write) || !evidence_numbered(anomaly, facts->cause))
        mcl_buffer_printf(out, " The history had already dropped some of these events.");
}

static const mcl_anomaly *make_anomaly(mcl_snapshot *snapshot, const draft_anomaly *draft,
                                       const mcl_buffer *evidence, const mcl_entry *answer)
{
    static const char *const kinds[] = {
        [MCL_STALE_READ] = "stale-read",
        [MCL_RESURRECTED] = "resurrected",
        [MCL_FALSE_CAS] = "false-cas",
        [MCL_LOST_UPDATE] = "lost-update",
    };
    mcl_anomaly *anomaly = mcl_snapshot_alloc(snapshot, sizeof *anomaly);
    const mcl_record *const *records =
        mcl_snapshot_records(snapshot, evidence, answer, draft->entry_count);
    if (!anomaly || !records)
        return NULL;
    *anomaly = (mcl_anomaly){.kind = kinds[draft->facts.kind],
                             .key = records[draft->entry_count - 1]->key,
                             .node = draft->facts.node,
                             .sequence = draft->facts.answer,
                             .count = draft->facts.count,
                             .record_count = draft->entry_count,
                             .records = records};
    explain(&snapshot->text, &draft->facts, anomaly, answer);
    anomaly->explanation = mcl_snapshot_take_text(snapshot);
    return anomaly;
}

static const mcl_anomaly *const *make_anomalies(mcl_snapshot *snapshot,
                                                const mcl_report_draft *draft)
{
    snapshot->failed = draft->anomalies.failed || draft->evidence.failed;
    const mcl_anomaly **items =
        mcl_snapshot_alloc(snapshot, draft->totals.count * sizeof(mcl_anomaly *));
    if (!items)
        return NULL;
    const draft_anomaly *drafts = (const draft_anomaly *)mcl_buffer_bytes(&draft->anomalies).data;
    const mcl_entry *entry = mcl_entries_next(&draft->evidence, NULL);
    for (size_t i = 0; i < draft->totals.count; i++) {
        items[i] = make_anomaly(snapshot, &drafts[i], &draft->evidence, entry);
        if (!items[i])
            return NULL;
        for (size_t skipped = 0; skipped < drafts[i].entry_count; skipped++)
            entry = mcl_entries_next(&draft->evidence, entry);
    }
    return items;
}

static void describe_dropped(mcl_buffer *out, const mcl_report *report)
{
    if (report->dropped_anomalies)
        mcl_buffer_printf(out, "%" PRIu64 " more wrong answers were found and are not listed. ",
                          report->dropped_anomalies);
    if (report->dropped_keys)
        mcl_buffer_printf(out,
                          "The checker ran out of room %" PRIu64
                          " times and forgot about a key, so it may have missed an anomaly. ",
                          report->dropped_keys);
    if (report->dropped_records)
        mcl_buffer_printf(out, "The history has dropped its oldest %" PRIu64 " records. ",
                          report->dropped_records);
    if (mcl_buffer_size(out) > 0)
        out->end--; /* the last space */
}

static void write_text(mcl_buffer *out, const mcl_report *report)
{
    for (size_t i = 0; i < MCL_MIN(report->count, (size_t)PRINTED_MAX); i++) {
        const mcl_anomaly *anomaly = report->items[i];
        mcl_buffer_printf(out, "%s: %s\n", anomaly->kind, anomaly->explanation);
        mcl_words_records(out, anomaly->records, anomaly->record_count);
        mcl_buffer_printf(out, "\n");
    }
    if (report->count == 0)
        mcl_buffer_printf(out, "No anomalies%s", report->dropped_anomalies ? " to list" : "");
    else
        mcl_buffer_printf(out, "%zu %s", report->count,
                          report->count == 1 ? "anomaly" : "anomalies");
    mcl_buffer_printf(out, " in %" PRIu64 " record%s", report->checked,
                      report->checked == 1 ? "" : "s");
    if (report->count > PRINTED_MAX)
        mcl_buffer_printf(out, "; the first %d are shown", PRINTED_MAX);
    mcl_buffer_printf(out, ".%s%s\n", *report->dropped ? " " : "", report->dropped);
}

static void write_json(mcl_buffer *out, const mcl_report *report)
{
    mcl_buffer_printf(out, "{\"anomalies\":[");
    for (size_t i = 0; i < report->count; i++) {
        const mcl_anomaly *anomaly = report->items[i];
        mcl_buffer_printf(out, "%s{\"kind\":\"%s\"", i ? "," : "", anomaly->kind);
        mcl_json_bytes(out, "key", anomaly->key);
        mcl_json_number(out, "node", (uint64_t)anomaly->node);
        mcl_json_number(out, "sequence", anomaly->sequence);
        mcl_json_number(out, "count", anomaly->count);
        mcl_json_string(out, "explanation", mcl_bytes_of(anomaly->explanation));
        mcl_json_records(out, anomaly->records, anomaly->record_count);
        mcl_buffer_printf(out, "}");
    }
    mcl_buffer_printf(out, "],\"checked\":%" PRIu64 ",\"dropped\":{\"records\":%" PRIu64,
                      report->checked, report->dropped_records);
    mcl_json_number(out, "keys", report->dropped_keys);
    mcl_json_number(out, "anomalies", report->dropped_anomalies);
    mcl_json_string(out, "text", mcl_bytes_of(report->dropped));
    mcl_buffer_printf(out, "}}");
}

mcl_status mcl_report_finish(mcl_report_draft *draft, mcl_report **out, mcl_error *error)
{
    mcl_snapshot snapshot = {0};
    mcl_report report = draft->totals;
    report.items = make_anomalies(&snapshot, draft);
    mcl_buffer_free(&draft->anomalies);
    mcl_buffer_free(&draft->evidence);
    if (report.items) {
        describe_dropped(&snapshot.text, &report);
        report.dropped = mcl_snapshot_take_text(&snapshot);
        write_text(&snapshot.text, &report);
        report.text = mcl_snapshot_take_text(&snapshot);
        write_json(&snapshot.text, &report);
        report.json = mcl_snapshot_take_text(&snapshot);
    }
    *out = mcl_snapshot_finish(&snapshot, &report, sizeof report);
    return *out ? MCL_OK : mcl_fail(error, MCL_NO_MEMORY, "no memory for the checker's report");
}

mcl_status mcl_history_need_events(const mcl_history *history, mcl_error *error)
{
    if (!history->config.faults_only)
        return MCL_OK;
    return mcl_fail(error, MCL_UNSUPPORTED,
                    "what happens to keys inside upstream servers cannot be seen");
}

mcl_status mcl_history_check(mcl_history *history, mcl_report **out, mcl_error *error)
{
    *out = NULL;
    mcl_status status = mcl_history_need_events(history, error);
    if (status != MCL_OK)
        return status;
    mcl_report_draft draft;
    mcl_history_lock(history);
    mcl_report_collect(history, &draft);
    mcl_history_unlock(history);
    return mcl_report_finish(&draft, out, error);
}

mcl_history_totals mcl_history_count(mcl_history *history)
{
    const mcl_checker *checker = &history->checker;
    mcl_history_lock(history);
    mcl_history_totals totals = {checker->checked,
                                 checker->findings.count + checker->findings.dropped};
    mcl_history_unlock(history);
    return totals;
}

void mcl_report_free(mcl_report *report)
{
    mcl_snapshot_free(report);
}

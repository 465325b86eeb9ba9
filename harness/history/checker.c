/* The rules for values. A write, which is a store or a delete, outdates every other node's copy
 * that holds something else. To answer from an outdated copy is an anomaly.
 *
 *   node 0:  set v1 ............................ get -> v1   stale-read
 *   node 1:              set v2 (outdates v1)
 *
 * Expiry, eviction, flush_all, a restart and clean-up are forgetting: they outdate nothing. */
#include "harness/history/checker.h"

#include "harness/history/misses.h"

enum {
    FAULT_LOG_BYTES = 128 * 1024,
    KEY_FINDINGS_MAX = 64 /* that can still be counted up or withdrawn */
};

void mcl_checker_init(mcl_checker *checker, const mcl_log *log, size_t max_keys)
{
    *checker =
        (mcl_checker){.log = log, .faults.max_bytes = FAULT_LOG_BYTES, .keys.max_count = max_keys};
}

void mcl_checker_clear(mcl_checker *checker)
{
    mcl_log_clear(&checker->faults);
    mcl_keys_clear(&checker->keys);
    mcl_nodes_clear(&checker->nodes);
    mcl_findings_clear(&checker->findings);
    checker->checked = checker->cluster_fault_at = 0;
}

/* A request takes effect at some moment between this and its own sequence number. */
static uint64_t sent_after(const mcl_entry *entry)
{
    return entry->held ? entry->sent_after : entry->sequence - 1;
}

static uint64_t value_written(const mcl_entry *entry)
{
    if (entry->kind == MCL_RECORD_DELETE)
        return MCL_VALUE_DELETED;
    if (entry->command == MCL_COMMAND_GET)
        return MCL_VALUE_NONE;
    return (entry->digest + entry->flags * 0x9e3779b97f4a7c16u) | 1;
}

static bool had_fault_since(const mcl_checker *checker, int32_t node, uint64_t sequence)
{
    return MCL_MAX(checker->nodes.items[node].fault_at, checker->cluster_fault_at) > sequence;
}

/* Answers */

static bool outdated_when_asked(const mcl_copy *copy, const mcl_entry *entry)
{
    return copy->outdated_at != 0 && copy->outdated_at <= sent_after(entry);
}

/* The finding that this copy has already, if any. Also keeps the key's list short. */
static mcl_finding *earlier_finding(mcl_key_state *key, const mcl_copy *copy)
{
    int length = 0;
    for (mcl_finding *finding = key->findings; finding; finding = finding->next_of_key) {
        if (finding->facts.node == copy->node && finding->outdated_at == copy->outdated_at)
            return finding;
        if (++length == KEY_FINDINGS_MAX)
            finding->next_of_key = NULL;
    }
    return NULL;
}

/* A client that writes to several nodes does so one at a time, and a read may fall in between.
 * Whether it did shows only later, so such a finding is provisional: see withdraw_findings(). */
static void report(mcl_checker *checker, mcl_key_state *key, const mcl_copy *copy,
                   const mcl_entry *entry, mcl_finding_kind kind)
{
    mcl_finding *finding = earlier_finding(key, copy);
    if (finding && (finding->facts.kind == kind || kind == MCL_LOST_UPDATE)) {
        finding->facts.count++;
        return;
    }
    bool provisional = key->replicated && copy->by_node != copy->node &&
                       !had_fault_since(checker, copy->node, copy->outdated_at);
    uint64_t expected = mcl_key_copy(key, copy->by_node)->value;
    if (provisional && entry->kind == MCL_RECORD_STORE && value_written(entry) == expected)
        return; /* this very command catches up */

    mcl_facts facts = {.kind = kind,
                       .count = 1,
                       .answer = entry->sequence,
                       .write = copy->sequence,
                       .cause = copy->outdated_by,
                       .node = copy->node,
                       .cause_node = copy->by_node};
    finding = mcl_findings_add(&checker->findings, &facts, entry, checker->log, &checker->faults);
    if (!finding)
        return;
    finding->outdated_at = copy->outdated_at;
    finding->provisional = provisional;
    finding->seen = copy->value;
    finding->expected = expected;
    finding->next_of_key = key->findings;
    key->findings = finding;
}

/* A get, incr or decr shows the client the value. A touch shows only that there is one. */
static void check_answer(mcl_checker *checker, mcl_key_state *key, const mcl_copy *copy,
                         const mcl_entry *entry)
{
    if (!outdated_when_asked(copy, entry) || entry->abandoned)
        return;
    if (copy->by_delete)
        report(checker, key, copy, entry, MCL_RESURRECTED);
    else if (entry->command != MCL_COMMAND_TOUCH)
        report(checker, key, copy, entry, MCL_STALE_READ);
}

/* A true token is no help if the write that it should have noticed went to another node. */
static void check_compare(mcl_checker *checker, mcl_key_state *key, const mcl_copy *copy,
                          const mcl_entry *entry)
{
    if (mcl_tokens_check(checker, key, copy, entry))
        return;
    if (entry->command == MCL_COMMAND_CAS && outdated_when_asked(copy, entry) &&
        had_fault_since(checker, copy->node, copy->outdated_at))
        report(checker, key, copy, entry, MCL_LOST_UPDATE);
}

/* Writes */

/* One of a provisional finding's two nodes has been sent what the other held, with no fault to
 * excuse the delay: it was one write on its way round the replicas. */
static void withdraw_findings(mcl_checker *checker, mcl_key_state *key, const mcl_copy *written)
{
    for (mcl_finding **link = &key->findings; *link;) {
        mcl_finding *finding = *link;
        const mcl_facts *facts = &finding->facts;
        bool caught_up = (written->node == facts->node && written->value == finding->expected) ||
                         (written->node == facts->cause_node && written->value == finding->seen);
        if (finding->provisional && caught_up &&
            !had_fault_since(checker, written->node, finding->outdated_at)) {
            *link = finding->next_of_key;
            mcl_findings_remove(&checker->findings, finding);
        } else {
            link = &finding->next_of_key;
        }
    }
}

static void outdate_by(mcl_copy *copy, uint64_t sequence, uint16_t node, uint64_t value)
{
    if (copy->outdated_at == 0)
        copy->outdated_at = sequence;
    copy->outdated_by = sequence;
    copy->by_node = node;
    copy->by_delete = value == MCL_VALUE_DELETED;
}

/* Compares the other nodes' copies with the one just written. */
static void spread_write(mcl_key_state *key, mcl_copy *written, uint64_t sent)
{
    for (mcl_copy *copy = key->copies; copy < key->copies + key->copy_count; copy++) {
        if (copy == written || copy->value == MCL_VALUE_NONE)
            continue;
        if (copy->value == written->value) {
            key->replicated = true;
            copy->outdated_at = written->outdated_at = 0;
        } else if (copy->sequence <= sent) {
            outdate_by(copy, written->sequence, written->node, written->value);
        }
    }
    if (sent >= key->latest.sent_after) {
        key->latest.value = written->value;
        key->latest.sequence = written->sequence;
        key->latest.sent_after = sent;
        key->latest_node = written->node;
    }
}

/* Nobody was told that an abandoned write succeeded, so it outdates nothing. It is itself
 * outdated if its client had moved on to a newer write by the time that it ran. */
static void place_abandoned_write(mcl_key_state *key, mcl_copy *written, uint64_t sent)
{
    if (key->latest.sequence > sent && key->latest.sent_after >= sent &&
        key->latest.value != written->value)
        outdate_by(written, key->latest.sequence, key->latest_node, key->latest.value);
}

/* Replicas start with the same value, even if the first has moved on when the second gets it. */
static void note_first_value(mcl_key_state *key, uint64_t value)
{
    if (key->latest.sequence == 0)
        key->first_value = (uint16_t)value;
    else if (key->copy_count > 1 && key->first_value == (uint16_t)value)
        key->replicated = true;
}

/* What is `derived` from an outdated value stays outdated. */
static void apply_write(mcl_checker *checker, mcl_key_state *key, mcl_copy *copy,
                        const mcl_entry *entry, bool derived)
{
    bool first_on_node = copy->value == MCL_VALUE_NONE;
    copy->value = value_written(entry);
    copy->sequence = entry->sequence;
    copy->token_read = copy->token_stored = false;
    if (!derived)
        copy->outdated_at = 0;
    if (copy->value == MCL_VALUE_NONE)
        return;
    if (entry->abandoned) {
        place_abandoned_write(key, copy, sent_after(entry));
        return;
    }
    if (first_on_node)
        note_first_value(key, copy->value);
    withdraw_findings(checker, key, copy);
    spread_write(key, copy, sent_after(entry));
}

/* Events */

static void mark_present(mcl_copy *copy, const mcl_entry *entry)
{
    copy->end = MCL_COPY_PRESENT;
    copy->used_at = entry->time;
    copy->expires_at = entry->expires_at;
}

static void on_store(mcl_checker *checker, mcl_key_state *key, mcl_copy *copy,
                     const mcl_entry *entry)
{
    bool existed =
        copy->end == MCL_COPY_PRESENT && copy->sequence > checker->nodes.items[copy->node].lost_at;
    bool counts = entry->command == MCL_COMMAND_INCR || entry->command == MCL_COMMAND_DECR;
    bool joins = entry->command == MCL_COMMAND_APPEND || entry->command == MCL_COMMAND_PREPEND;
    if (existed && entry->compared && !entry->stale)
        check_compare(checker, key, copy, entry);
    if (existed && counts)
        check_answer(checker, key, copy, entry);

    bool outdated = entry->abandoned ? copy->outdated_at != 0 : outdated_when_asked(copy, entry);
    apply_write(checker, key, copy, entry, existed && (counts || joins) && outdated);
    mark_present(copy, entry);
    if (entry->cas_revealed)
        mcl_tokens_reveal(checker, key, copy, entry);
}

static void on_delete(mcl_checker *checker, mcl_key_state *key, mcl_copy *copy,
                      const mcl_entry *entry)
{
    uint64_t stored_at = copy->sequence;
    bool found = entry->status == MCL_OK;
    if (found && entry->compared && copy->end == MCL_COPY_PRESENT)
        mcl_tokens_check(checker, key, copy, entry);
    apply_write(checker, key, copy, entry, false);
    if (found && entry->stale)
        mark_present(copy, entry);
    else if (found)
        copy->end = MCL_COPY_DELETED;
    else if (copy->end == MCL_COPY_PRESENT)
        copy->sequence = stored_at; /* by which a story tells that it was lost or flushed */
}

static void on_write(mcl_checker *checker, const mcl_entry *entry, uint64_t hash)
{
    mcl_key_state *key = mcl_keys_add_copy(&checker->keys, hash, entry->node);
    if (!key)
        return;
    key->touched = entry->sequence;
    if (entry->kind == MCL_RECORD_STORE)
        on_store(checker, key, mcl_key_copy(key, entry->node), entry);
    else
        on_delete(checker, key, mcl_key_copy(key, entry->node), entry);
}

static void on_other_event(mcl_checker *checker, const mcl_entry *entry, uint64_t hash)
{
    mcl_key_state *key = mcl_keys_find(&checker->keys, hash);
    mcl_copy *copy = key ? mcl_key_copy(key, entry->node) : NULL;
    if (!copy)
        return;
    if (entry->kind == MCL_RECORD_HIT) {
        key->touched = entry->sequence;
        check_answer(checker, key, copy, entry);
        mark_present(copy, entry);
        if (entry->cas_revealed)
            mcl_tokens_reveal(checker, key, copy, entry);
    } else if (entry->cleanup) {
        if (entry->status == MCL_OK)
            copy->end = MCL_COPY_CLEANED_UP;
    } else if (entry->reason > MCL_REASON_ABSENT) {
        copy->end = MCL_COPY_REMOVED;
        copy->reason = entry->reason;
    }
}

static bool is_write(const mcl_entry *entry)
{
    if (entry->kind == MCL_RECORD_STORE)
        return entry->status == MCL_OK;
    return entry->kind == MCL_RECORD_DELETE && !entry->cleanup &&
           (entry->status == MCL_OK || entry->status == MCL_MISS);
}

static void keep_fault(mcl_log *faults, const mcl_entry *entry)
{
    size_t size = mcl_entry_size(entry);
    mcl_entry *kept = mcl_log_append(faults, size);
    if (!kept)
        kept = mcl_log_grow_and_append(faults, size);
    if (kept)
        memcpy(kept, entry, size);
}

void mcl_checker_step(mcl_checker *checker, mcl_entry *entry, uint64_t hash)
{
    checker->checked++;
    if (entry->kind == MCL_RECORD_FAULT)
        keep_fault(&checker->faults, entry);
    if (entry->node == MCL_HISTORY_NO_NODE) {
        if (entry->kind == MCL_RECORD_FAULT)
            checker->cluster_fault_at = entry->sequence;
        return;
    }
    if (!mcl_nodes_follow(&checker->nodes, entry)) {
        /* To go on without this entry could raise a false alarm. */
        uint64_t dropped = checker->keys.dropped + checker->keys.count + 1;
        mcl_keys_clear(&checker->keys);
        checker->keys.dropped = dropped;
        return;
    }
    if (entry->held)
        entry->held_after_fault = had_fault_since(checker, entry->node, 0);
    if (is_write(entry))
        on_write(checker, entry, hash);
    else if (!mcl_entry_is_note(entry) && entry->key_size > 0)
        on_other_event(checker, entry, hash);
    if (entry->kind == MCL_RECORD_MISS)
        entry->miss_cause = mcl_miss_cause_of(&checker->keys, &checker->nodes, entry, hash);
    mcl_keys_trim(&checker->keys);
}

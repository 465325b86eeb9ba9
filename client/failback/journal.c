#include "client/failback/journal.h"

#include <stdlib.h>

#include <xxhash.h>

enum {
    FIRST_BUCKET_COUNT = 64
};

static uint32_t hash_of(const mcl_journal *journal, mcl_bytes key)
{
    return (uint32_t)XXH3_64bits_withSeed(key.data, key.size, journal->seed);
}

static mcl_journal_record **bucket_of(const mcl_journal *journal, uint32_t hash)
{
    return &journal->buckets[hash & (journal->bucket_count - 1)];
}

static mcl_journal_record *search_chain(mcl_journal_record *record, uint32_t hash, mcl_bytes key)
{
    while (record && (record->hash != hash || !mcl_bytes_equal(mcl_record_key(record), key)))
        record = record->chain;
    return record;
}

mcl_journal_record *mcl_journal_first(const mcl_journal *journal, mcl_bytes key)
{
    if (!journal->keys)
        return NULL;
    uint32_t hash = hash_of(journal, key);
    return search_chain(*bucket_of(journal, hash), hash, key);
}

mcl_journal_record *mcl_journal_next(const mcl_journal_record *record)
{
    return search_chain(record->chain, record->hash, mcl_record_key(record));
}

mcl_journal_record *mcl_journal_find(const mcl_journal *journal, mcl_bytes key,
                                     const mcl_node_records *owner)
{
    mcl_journal_record *record = mcl_journal_first(journal, key);
    while (record && record->owner != owner)
        record = mcl_journal_next(record);
    return record;
}

static void chain(mcl_journal *journal, mcl_journal_record *record)
{
    mcl_journal_record **bucket = bucket_of(journal, record->hash);
    record->chain = *bucket;
    *bucket = record;
}

/* Without memory for more buckets, the chains just get longer. */
static void grow(mcl_journal *journal)
{
    mcl_journal_record **old = journal->buckets;
    size_t old_count = journal->bucket_count, count = MCL_MAX(2 * old_count, FIRST_BUCKET_COUNT);
    mcl_journal_record **buckets = calloc(count, sizeof(mcl_journal_record *));
    if (!buckets)
        return;
    journal->buckets = buckets;
    journal->bucket_count = count;
    for (size_t i = 0; i < old_count; i++) {
        for (mcl_journal_record *record = old[i], *next; record; record = next) {
            next = record->chain;
            chain(journal, record);
        }
    }
    free(old);
}

static void enlist(mcl_journal_record *record, mcl_record_state state)
{
    mcl_node_records *owner = record->owner;
    record->state = state;
    record->previous = NULL;
    record->next = owner->newest[state];
    if (record->next)
        record->next->previous = record;
    else
        owner->oldest[state] = record;
    owner->newest[state] = record;
    owner->count[state]++;
}

static void delist(mcl_journal_record *record)
{
    if (record->previous)
        record->previous->next = record->next;
    else
        record->owner->newest[record->state] = record->next;
    if (record->next)
        record->next->previous = record->previous;
    else
        record->owner->oldest[record->state] = record->previous;
    record->owner->count[record->state]--;
}

mcl_journal_record *mcl_journal_add(mcl_journal *journal, mcl_bytes key, mcl_node_records *owner,
                                    mcl_record_state state)
{
    bool is_new = !mcl_journal_first(journal, key);
    mcl_journal_record *record = malloc(sizeof *record + key.size);
    if (!record)
        return NULL;
    *record = (mcl_journal_record){
        .owner = owner, .hash = hash_of(journal, key), .key_size = (uint8_t)key.size};
    memcpy(record->key, key.data, key.size);

    journal->changing = true;
    if (journal->keys >= journal->bucket_count)
        grow(journal);
    if (journal->buckets) {
        chain(journal, record);
        enlist(record, state);
        journal->keys += is_new;
    } else {
        free(record);
        record = NULL;
    }
    journal->changing = false;
    return record;
}

void mcl_journal_set_state(mcl_journal *journal, mcl_journal_record *record, mcl_record_state state)
{
    journal->changing = true;
    delist(record);
    enlist(record, state);
    journal->changing = false;
}

void mcl_journal_drop(mcl_journal *journal, mcl_journal_record *record)
{
    mcl_journal_record **bucket = bucket_of(journal, record->hash), **link = bucket;
    while (*link != record)
        link = &(*link)->chain;
    journal->changing = true;
    *link = record->chain;
    delist(record);
    if (!search_chain(*bucket, record->hash, mcl_record_key(record)) && --journal->keys == 0) {
        free(journal->buckets);
        journal->buckets = NULL;
        journal->bucket_count = 0;
    }
    journal->changing = false;
    free(record);
}

void mcl_journal_drop_all(mcl_journal *journal, mcl_node_records *owner, mcl_record_state state)
{
    for (mcl_journal_record *record = owner->newest[state], *next; record; record = next) {
        next = record->next;
        mcl_journal_drop(journal, record);
    }
}

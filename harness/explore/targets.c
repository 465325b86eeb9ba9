#include "harness/explore/targets.h"

#include <stdlib.h>

#include "harness/explore/list.h"

enum {
    PAUSE_MS = 15
};

/* What is worked out about each command of the run. */
typedef struct profile {
    uint64_t sort_by;
    size_t index;
    uint64_t key, shape;
    mcl_command before, after; /* its neighbours on its key */
    size_t next_write;         /* on its key; 0 if there is none */
    bool first, last;
} profile;

static int in_order(const void *a, const void *b)
{
    const profile *x = a, *y = b;
    if (x->sort_by != y->sort_by)
        return x->sort_by > y->sort_by ? 1 : -1;
    return (x->index > y->index) - (x->index < y->index);
}

static void find_neighbours(const mcl_transcript *transcript, profile *all, size_t count)
{
    qsort(all, count, sizeof *all, in_order);
    for (size_t i = count - 1; i > 0; i--) {
        profile *earlier = &all[i - 1], *later = &all[i];
        if (earlier->key != later->key)
            continue;
        later->before = mcl_transcript_at(transcript, earlier->index)->command;
        earlier->after = mcl_transcript_at(transcript, later->index)->command;
        earlier->next_write = mcl_command_writes(earlier->after) ? later->index : later->next_write;
    }
}

static bool is_raced(const mcl_transcript *transcript, const profile *one)
{
    const mcl_sent_command *sent = mcl_transcript_at(transcript, one->index);
    return mcl_command_writes(sent->command) && sent->key_size && one->next_write &&
           mcl_transcript_at(transcript, one->next_write)->connection != sent->connection;
}

/* A client with a pool uses its one idle connection for both writes, and would open a second if the
 * first were held. A pause after the first suggests that two threads are at work. */
static bool may_race_in_a_pool(const mcl_transcript *transcript, const profile *one)
{
    const mcl_sent_command *sent = mcl_transcript_at(transcript, one->index);
    return mcl_command_writes(sent->command) && sent->key_size && one->next_write &&
           sent[1].at_ms - sent->at_ms >= PAUSE_MS;
}

static void find_groups(const mcl_transcript *transcript, size_t from, profile *all, size_t count)
{
    for (profile *one = all; one < all + count; one++) {
        const mcl_sent_command *sent = mcl_transcript_at(transcript, one->index);
        const char traits[] = {(char)sent->command,
                               (char)sent->found,
                               (char)one->before,
                               (char)one->after,
                               (char)is_raced(transcript, one),
                               (char)(one->index < from)};
        one->sort_by = mcl_hash_with(mcl_hash_with(one->shape, (mcl_bytes){traits, sizeof traits}),
                                     mcl_transcript_sender(transcript, one->index));
    }
    qsort(all, count, sizeof *all, in_order);
    for (size_t i = 0; i < count; i++) {
        all[i].first = i == 0 || all[i - 1].sort_by != all[i].sort_by;
        all[i].last = i + 1 == count || all[i + 1].sort_by != all[i].sort_by;
    }
    for (size_t i = 0; i < count; i++)
        all[i].sort_by = 0;
    qsort(all, count, sizeof *all, in_order);
}

static mcl_target make_target(const mcl_vocabulary *vocabulary, const mcl_transcript *transcript,
                              const profile *one)
{
    const mcl_sent_command *sent = mcl_transcript_at(transcript, one->index);
    mcl_target target = {
        .index = one->index,
        .step.command = sent->command,
        .key = one->key,
        .shape = one->shape,
        .first = one->first,
        .forgettable = sent->found && sent->command != MCL_COMMAND_SET,
        .raced = is_raced(transcript, one) || may_race_in_a_pool(transcript, one),
    };
    if (target.raced)
        target.race_ms = mcl_transcript_at(transcript, one->next_write)->at_ms - sent->at_ms;

    mcl_bytes word = mcl_rarest_word(vocabulary, mcl_transcript_key(transcript, one->index));
    memcpy(target.step.word, word.data, word.size);
    for (size_t i = 0; i <= one->index; i++)
        target.step.number +=
            mcl_step_counts(&target.step, mcl_transcript_at(transcript, i)->command,
                            mcl_transcript_key(transcript, i));
    return target;
}

/* A flush_all before or after all else is a test clearing up, and not the application. */
static bool clears_up(const mcl_transcript *transcript, size_t index)
{
    bool keys_before = false, keys_after = false;
    if (mcl_transcript_at(transcript, index)->command != MCL_COMMAND_FLUSH)
        return false;
    for (size_t i = 0; i < mcl_transcript_count(transcript); i++)
        *(i < index ? &keys_before : &keys_after) |= mcl_transcript_key(transcript, i).size > 0;
    return !keys_before || !keys_after;
}

bool mcl_targets_pick(const mcl_vocabulary *vocabulary, const mcl_transcript *transcript,
                      size_t from, mcl_buffer *out)
{
    size_t count = mcl_transcript_count(transcript), picked = 0;
    profile *all = count ? calloc(count, sizeof *all) : NULL;
    if (!all) {
        out->failed |= count > 0;
        return true;
    }
    for (size_t i = 0; i < count; i++) {
        mcl_bytes key = mcl_transcript_key(transcript, i);
        all[i] = (profile){.index = i, .shape = mcl_shape_of(vocabulary, key)};
        all[i].sort_by = all[i].key = mcl_hash_with(0, key);
    }
    find_neighbours(transcript, all, count);
    find_groups(transcript, from, all, count);

    for (size_t i = from; i < count && picked < MCL_TARGETS_MAX; i++) {
        if ((all[i].first || all[i].last) && !clears_up(transcript, i)) {
            mcl_target target = make_target(vocabulary, transcript, &all[i]);
            MCL_LIST_ADD(out, &target);
            picked++;
        }
    }
    free(all);
    return picked < MCL_TARGETS_MAX && transcript->counted == count;
}

/* The commands that a cluster received while a schedule ran, in order, and what became of them. */
#ifndef MCL_HARNESS_CLUSTER_TRANSCRIPT_H
#define MCL_HARNESS_CLUSTER_TRANSCRIPT_H

#include <mclab/cluster.h>

#include "common/buffer.h"

enum {
    MCL_TRANSCRIPT_MAX = 250000 /* commands; later ones are only counted */
};

typedef struct mcl_sent_command {
    mcl_command command;
    uint32_t node;
    uint64_t connection;
    uint64_t sequence;                                 /* the history's position when it came */
    uint32_t at_ms;                                    /* since the schedule started */
    uint32_t key_at, key_size, sender_at, sender_size; /* in the transcript's `strings` */
    bool found;                                        /* its node held its key */
    bool struck;                                       /* a step began at it */
    bool lost;                                         /* it did not run */
} mcl_sent_command;

/* Zeroed, it is empty. */
typedef struct mcl_transcript {
    mcl_buffer commands, strings;
    size_t named; /* the commands before this one have a sender */

    uint64_t counted;
    uint32_t steps_struck;
    bool overtaken;   /* another connection wrote the key of a late command while it waited */
    bool moved_clock; /* the client clock */
    bool failed_back; /* a node that had been away got a command again */
} mcl_transcript;

static inline size_t mcl_transcript_count(const mcl_transcript *transcript)
{
    return mcl_buffer_size(&transcript->commands) / sizeof(mcl_sent_command);
}

static inline mcl_sent_command *mcl_transcript_at(const mcl_transcript *transcript, size_t index)
{
    return (mcl_sent_command *)transcript->commands.memory + index;
}

static inline mcl_bytes mcl_transcript_key(const mcl_transcript *transcript, size_t index)
{
    const mcl_sent_command *sent = mcl_transcript_at(transcript, index);
    return (mcl_bytes){mcl_buffer_bytes(&transcript->strings).data + sent->key_at, sent->key_size};
}

static inline mcl_bytes mcl_transcript_sender(const mcl_transcript *transcript, size_t index)
{
    const mcl_sent_command *sent = mcl_transcript_at(transcript, index);
    return (mcl_bytes){mcl_buffer_bytes(&transcript->strings).data + sent->sender_at,
                       sent->sender_size};
}

static inline bool mcl_transcript_failed(const mcl_transcript *transcript)
{
    return transcript->commands.failed || transcript->strings.failed;
}

void mcl_transcript_add(mcl_transcript *transcript, mcl_sent_command sent, mcl_bytes key);

/* Gives the commands that have no sender yet this one. */
void mcl_transcript_name_sender(mcl_transcript *transcript, mcl_bytes sender);

void mcl_transcript_free(mcl_transcript *transcript);

/* Ends the cluster's schedule, and moves its transcript to *out, which must be empty. */
mcl_status mcl_cluster_take_transcript(mcl_cluster *cluster, mcl_transcript *out, mcl_error *error);

#endif

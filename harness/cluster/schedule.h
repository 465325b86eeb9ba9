/* A schedule at work in a cluster. It is asked about every command before the node runs it. */
#ifndef MCL_HARNESS_CLUSTER_SCHEDULE_H
#define MCL_HARNESS_CLUSTER_SCHEDULE_H

#include "harness/cluster/cluster.h"
#include "harness/cluster/transcript.h"
#include "harness/faults/steps.h"

typedef enum mcl_step_phase {
    MCL_STEP_WAITING,   /* for its command */
    MCL_STEP_LASTING,   /* its node is away or silent, or its write is held */
    MCL_STEP_RETURNING, /* its node is back and has had no command yet, or its write is due */
    MCL_STEP_OVER,
} mcl_step_phase;

typedef struct mcl_step_progress {
    mcl_step_phase phase;
    uint64_t counted;     /* commands that it counts; from its own on, all commands */
    uint32_t node;        /* or MCL_EVERY_NODE */
    uint32_t clock_jumps; /* made to bring the client back */
    uint64_t connection;  /* of a late write, */
    size_t key_size;      /* and its key */
    char key[MCL_KEY_MAX];
} mcl_step_progress;

typedef struct mcl_schedule_state {
    mcl_cluster *cluster;
    mcl_client_clock *clock; /* or NULL */
    mcl_schedule schedule;
    mcl_step_progress progress[MCL_STEPS_MAX];
    int64_t started_ms;
    mcl_transcript transcript;
} mcl_schedule_state;

/* strike.c */

/* Makes the network ask the schedule, or stop asking. */
void mcl_schedule_attach(mcl_schedule_state *state, bool attached);

/* Moves the client clock, if an outage with a length is on or has just ended. */
void mcl_schedule_hurry_client(mcl_schedule_state *state);

/* Brings nodes back, resets the connections that hang, and lets late writes land. */
void mcl_schedule_relent(mcl_schedule_state *state);

#endif

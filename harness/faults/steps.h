/* The language of schedules. A schedule is a few steps with commas between them:
 *
 *     FAULT @ [COMMAND] [NUMBER] [:WORD] [+LENGTH]         outage@get2:price+3
 *
 * A step strikes the NUMBERth command that is a COMMAND and has WORD in its key. Counting only
 * such commands keeps a step on target when others reach their nodes in a different order. */
#ifndef MCL_HARNESS_FAULTS_STEPS_H
#define MCL_HARNESS_FAULTS_STEPS_H

#include <mclab/schedule.h>

#include "common/bytes.h"

enum {
    MCL_STEPS_MAX = 8,
    MCL_STEP_WORD_MAX = 64,
    MCL_STEP_LATE_MS = 1000 /* the length of `late` unless one is given */
};

typedef enum mcl_step_fault {
    MCL_STEP_EVICT,      /* the key is evicted first */
    MCL_STEP_RESTART,    /* every node loses its items first */
    MCL_STEP_ERROR,      /* the command is refused */
    MCL_STEP_LOSE_REPLY, /* it runs, and its connection closes */
    MCL_STEP_LATE,       /* it waits until another connection has written its key */
    MCL_STEP_OUTAGE,     /* its node goes away, and keeps its items */
    MCL_STEP_CRASH,      /* its node goes away, and loses them */
    MCL_STEP_BLACKOUT,   /* every node goes away */
    MCL_STEP_HANG,       /* its node answers nothing */
    MCL_STEP_FAULTS
} mcl_step_fault;

typedef struct mcl_step {
    mcl_step_fault fault;
    mcl_command command; /* or NONE for any */
    uint32_t number;     /* from 1 */
    uint32_t
        length; /* in commands to any node, and 0 for ever; for `late`, the longest wait in ms */
    char word[MCL_STEP_WORD_MAX + 1];
} mcl_step;

typedef struct mcl_schedule {
    size_t count;
    mcl_step steps[MCL_STEPS_MAX];
} mcl_schedule;

/* Both fail with MCL_INVALID. */
mcl_status mcl_schedule_parse(const char *text, mcl_schedule *out, mcl_error *error);
mcl_status mcl_step_fault_parse(mcl_bytes name, mcl_step_fault *out, mcl_error *error);

void mcl_schedule_format(const mcl_schedule *schedule, char text[MCL_SCHEDULE_TEXT_MAX]);

const char *mcl_step_fault_name(mcl_step_fault fault);

/* Whether the step counts this command. */
bool mcl_step_counts(const mcl_step *step, mcl_command command, mcl_bytes key);

static inline bool mcl_step_forgets(const mcl_step *step)
{
    return step->fault <= MCL_STEP_RESTART;
}

static inline bool mcl_step_takes_nodes_away(const mcl_step *step)
{
    return step->fault >= MCL_STEP_OUTAGE && step->fault <= MCL_STEP_BLACKOUT;
}

/* Whether a node goes away and returns, which a client only notices once its timers run out. */
bool mcl_schedule_moves_clock(const mcl_schedule *schedule);

/* Whether the command can change what its key holds. */
static inline bool mcl_command_writes(mcl_command command)
{
    return command >= MCL_COMMAND_SET;
}

#endif

/* Finds the cache failures that break a test. The search runs the test again and again, each time
 * under another schedule (schedule.h), and reports one finding for each cause. The caller supplies
 * the clusters and a function that runs the test once. docs/explore.md describes the search. */
#ifndef MCLAB_EXPLORE_H
#define MCLAB_EXPLORE_H

#include <mclab/schedule.h>

MCL_BEGIN_DECLS

enum {
    MCL_EXPLORE_JOBS_MAX = 64
};

typedef enum mcl_run_outcome {
    MCL_RUN_PASSED = 0,
    MCL_RUN_FAILED = 1,
    MCL_RUN_TIMED_OUT = 2,
    MCL_RUN_CANCELLED = 3, /* end the search, and report what was found */
} mcl_run_outcome;

/* One run of the test. */
typedef struct mcl_run {
    uint32_t job; /* which of the clusters to use; it has just been reset */
    const char *schedule;
    uint32_t timeout_ms; /* 0 for no limit */
    bool moves_clock;    /* give the schedule a client clock, and make the test follow it */
    bool wants_senders;  /* call mcl_cluster_name_sender() after each command, if you can */

    /* For showing progress. */
    uint32_t number;  /* from 1 */
    uint32_t waiting; /* schedules that are planned and not yet tried */
    uint32_t found;

    /* To be filled in if the test fails. */
    char message[2048]; /* its own words, in a few lines */
    char symptom[64];   /* the type of its error, or "" for a plain failed assertion */
} mcl_run;

/* Starts run->schedule on the job's cluster, and runs the test. With several jobs it is called on
 * several threads at once; with one, only on the thread that called mcl_explore(). */
typedef mcl_run_outcome mcl_test_runner(void *context, mcl_run *run);

/* Zero selects the default, given in brackets. */
typedef struct mcl_explore_options {
    size_t size; /* sizeof(mcl_explore_options) */
    mcl_test_runner *run;
    void *context;
    mcl_cluster *const *clusters; /* one for each job */
    uint32_t jobs;                /* [1] */

    uint32_t budget;     /* the most runs of the test [1,000] */
    uint32_t timeout_ms; /* of one run [6 s, plus five times a run with no fault] */
    const char *faults;  /* comma-separated names, such as "evict,error" [all] */

    /* Known findings, separated by commas or newlines: KIND, KIND:PATTERN, key:PATTERN or
     * test:PATTERN. They are listed apart from the others. [none] */
    const char *accept;

    /* For the report. */
    const char *test;           /* the test's name [none] */
    const char *replay_before;  /* the line that replays a finding, up to its schedule, */
    const char *replay_after;   /* and from there on */
    const char *history_prefix; /* save each finding's history in a file that starts so [do not] */
} mcl_explore_options;

typedef struct mcl_explore_finding {
    const char *kind; /* "stale", "hang", "no-fallback" or "needs-cache" */
    const char *schedule;
    mcl_command command; /* the one that the schedule struck */
    mcl_bytes key;
    bool accepted;
    const char *text; /* all about it, as lines for a terminal */
} mcl_explore_finding;

typedef struct mcl_exploration {
    size_t count;
    const mcl_explore_finding *const *items; /* the most harmful first */
    uint32_t runs;
    bool explored;    /* with no fault, the test passed and used the cache */
    bool complete;    /* every schedule was tried */
    bool failed;      /* some finding is not accepted */
    const char *text; /* the whole report, as lines for a terminal */
    const char *json; /* the whole report, as one object */
} mcl_exploration;

/* Checks `faults` and `accept` as mcl_explore() would. Fails with MCL_INVALID. */
MCL_API mcl_status mcl_explore_check_options(const mcl_explore_options *options, mcl_error *error);

/* Runs the search. Release *out with mcl_exploration_free(). Fails with MCL_INVALID,
 * MCL_UNSUPPORTED, MCL_NO_MEMORY or MCL_SYSTEM_ERROR, leaving *out NULL. */
MCL_API mcl_status mcl_explore(const mcl_explore_options *options, mcl_exploration **out,
                               mcl_error *error);

/* NULL is ignored. */
MCL_API void mcl_exploration_free(mcl_exploration *exploration);

MCL_END_DECLS

#endif

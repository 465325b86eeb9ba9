/* A histogram of durations. Each doubling is cut into 32 steps, so a figure is good to 3%. */
#ifndef MCL_CLI_LOAD_LATENCY_H
#define MCL_CLI_LOAD_LATENCY_H

#include <stdint.h>

enum {
    CLI_LATENCY_STEP_BITS = 5
};

typedef struct cli_latency {
    uint64_t samples;
    uint64_t counts[64 << CLI_LATENCY_STEP_BITS];
} cli_latency;

void cli_latency_add(cli_latency *latency, uint64_t ns);

/* The duration that `percent` of the samples did not exceed, rounded up; 0 with no samples. */
uint64_t cli_latency_percentile_ns(const cli_latency *latency, double percent);

#endif

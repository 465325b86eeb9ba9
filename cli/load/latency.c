#include "cli/load/latency.h"

enum {
    STEPS = 1 << CLI_LATENCY_STEP_BITS
};

void cli_latency_add(cli_latency *latency, uint64_t ns)
{
    unsigned shift = 63 - (unsigned)__builtin_clzll(ns | STEPS) - CLI_LATENCY_STEP_BITS;
    latency->counts[(uint64_t)shift * STEPS + (ns >> shift)]++;
    latency->samples++;
}

uint64_t cli_latency_percentile_ns(const cli_latency *latency, double percent)
{
    uint64_t seen = 0;
    for (uint64_t i = 0; seen < latency->samples; i++) {
        seen += latency->counts[i];
        if (seen && (double)seen * 100 >= percent * (double)latency->samples) {
            uint64_t shift = i < STEPS ? 0 : i / STEPS - 1;
            return ((i - shift * STEPS + 1) << shift) - 1;
        }
    }
    return 0;
}

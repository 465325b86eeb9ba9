/* What the load generator sends on one connection, and what it accepts in reply. No I/O.
 *
 * Key 42 is "bench:0000000042", and its value always starts with that name, so any reply can be
 * checked without remembering what was stored. */
#ifndef MCL_CLI_LOAD_TRAFFIC_H
#define MCL_CLI_LOAD_TRAFFIC_H

#include "common/protocol/wire.h"
#include "common/random.h"

typedef enum cli_protocol {
    CLI_PROTOCOL_TEXT,
    CLI_PROTOCOL_META,
    CLI_PROTOCOL_BINARY,
} cli_protocol;

typedef struct cli_traffic_mix {
    cli_protocol protocol;
    uint32_t keys;
    uint32_t value_size;
    uint32_t set_percent;
    uint32_t pipeline; /* requests in a batch */
    uint32_t multiget; /* keys in a get; above 1, for the text protocol only */
} cli_traffic_mix;

typedef struct cli_traffic_counts {
    uint64_t hits, misses, sets;
} cli_traffic_counts;

/* One key of the batch in flight. */
typedef struct cli_traffic_step {
    uint32_t key;
    bool is_set;
    bool ends_request;
} cli_traffic_step;

/* What all connections share. */
typedef struct cli_traffic_source {
    cli_traffic_mix mix;
    mcl_random random;
    char *value; /* mix.value_size bytes, whose start is rewritten for each key */
    cli_traffic_counts counts;
} cli_traffic_source;

/* One connection. It uses the keys first_key, first_key + key_stride and so on. */
typedef struct cli_traffic {
    cli_traffic_source *source;
    uint32_t first_key, key_stride;
    cli_traffic_step *steps;
    uint32_t step_count, answered;
    bool awaits_end; /* of a text get whose last key has been answered */
} cli_traffic;

/* Both are false if memory ran out. The caller frees `value` and `steps`. */
bool cli_traffic_source_init(cli_traffic_source *source, const cli_traffic_mix *mix, uint64_t seed);
bool cli_traffic_init(cli_traffic *traffic, cli_traffic_source *source, uint32_t first_key,
                      uint32_t key_stride);

/* Writes a batch drawn from the mix. */
void cli_traffic_write_mix(cli_traffic *traffic, mcl_buffer *out);

/* Writes a batch of sets from *next_key on, and moves that on. False if no key was left. */
bool cli_traffic_write_fill(cli_traffic *traffic, uint64_t *next_key, mcl_buffer *out);

/* Checks and consumes replies. DONE means that the whole batch is answered; BAD fills `error`. */
mcl_parse cli_traffic_read(cli_traffic *traffic, mcl_bytes *input, mcl_error *error);

#endif

/* `stats detail`: requests counted by the start of their key, such as "user" for "user:42". */
#ifndef MCL_SERVER_ENGINE_PREFIXES_H
#define MCL_SERVER_ENGINE_PREFIXES_H

#include "common/buffer.h"
#include "server/engine/engine.h"

/* The engine's lock protects all but `enabled`. */
typedef struct mcl_prefixes {
    _Atomic bool enabled;
    struct mcl_prefix **buckets; /* NULL until the first is counted */
    size_t count;
} mcl_prefixes;

char mcl_prefix_delimiter(const mcl_server_options *options);
void mcl_prefixes_count(mcl_engine *engine, const mcl_event *event);

/* Appends a PREFIX line for each. */
void mcl_prefixes_dump(mcl_engine *engine, mcl_buffer *out);

/* Forgets them all. The caller holds the engine's lock. */
void mcl_prefixes_clear(mcl_prefixes *prefixes);

#endif

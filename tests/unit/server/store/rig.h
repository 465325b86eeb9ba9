/* A store with one worker, a clock that the test sets, and short names for the operations. */
#ifndef MCL_TESTS_STORE_RIG_H
#define MCL_TESTS_STORE_RIG_H

#include "common/buffer.h"
#include "server/store/manage.h"
#include "tests/unit/unit.h"

enum {
    RIG_START = 1700000000
};

typedef struct rig {
    mcl_store *store;
    mcl_worker *worker;
    uint32_t now;
} rig;

/* NULL selects the defaults. */
rig rig_open(const mcl_store_config *config, const mcl_store_tuning *tuning);
rig rig_open_mb(uint32_t memory_mb);

/* Checks the store's invariants, and destroys it. */
void rig_close(rig *r);
void rig_advance(rig *r, uint32_t seconds);

mcl_status rig_put(rig *r, const char *key, mcl_put put, mcl_bytes value);

/* Appends the value to `value`, unless that is NULL. */
mcl_status rig_get(mcl_worker *worker, const char *key, mcl_buffer *value, mcl_hit *hit);
bool rig_hits(rig *r, const char *key);

/* Sets the keys PREFIX0 and up, from `first` to before `end`, to `size` bytes each. */
void rig_fill(rig *r, const char *prefix, uint32_t first, uint32_t end, size_t size);

/* How many of those keys hit. */
uint32_t rig_read(rig *r, const char *prefix, uint32_t first, uint32_t end);

/* Fails the test if the key is not there. The result's key and value are not usable. */
mcl_item_info rig_peek(rig *r, const char *key);
mcl_store_stats rig_stats(rig *r);
mcl_class_info rig_class(rig *r, uint32_t id);

/* `size` bytes that depend on `seed`, valid until the buffer next changes. */
mcl_bytes rig_pattern(mcl_buffer *buffer, uint64_t seed, size_t size);

#endif

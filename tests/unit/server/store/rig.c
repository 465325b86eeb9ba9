#include "tests/unit/server/store/rig.h"

#include <stdio.h>

rig rig_open(const mcl_store_config *config, const mcl_store_tuning *tuning)
{
    mcl_store_config default_config = mcl_store_default_config();
    mcl_store_tuning default_tuning = mcl_store_default_tuning();
    rig made = {.now = RIG_START};
    assert_ok(mcl_store_create(config ? config : &default_config, tuning ? tuning : &default_tuning,
                               &made.store, NULL));
    made.worker = mcl_store_worker(made.store, 0);
    rig_advance(&made, 0);
    return made;
}

rig rig_open_mb(uint32_t memory_mb)
{
    mcl_store_tuning tuning = mcl_store_default_tuning();
    tuning.memory_mb = memory_mb;
    return rig_open(NULL, &tuning);
}

void rig_close(rig *r)
{
    const char *fault = mcl_store_check(r->store);
    assert_string_equal(fault ? fault : "", "");
    mcl_store_destroy(r->store);
}

void rig_advance(rig *r, uint32_t seconds)
{
    r->now += seconds;
    mcl_store_begin(r->worker, r->now, 1);
}

mcl_status rig_put(rig *r, const char *name, mcl_put put, mcl_bytes value)
{
    mcl_key key = mcl_key_of(mcl_bytes_of(name));
    mcl_stored stored;
    put.command = put.command ? put.command : MCL_COMMAND_SET;
    return mcl_store_put(r->worker, &key, &put, value, &stored);
}

mcl_status rig_get(mcl_worker *worker, const char *name, mcl_buffer *value, mcl_hit *hit)
{
    mcl_key key = mcl_key_of(mcl_bytes_of(name));
    mcl_status status = mcl_store_get(worker, &key, &(mcl_get){0}, hit);
    if (status != MCL_OK)
        return status;
    for (mcl_piece p = mcl_item_first_piece(hit->item); value && p.data; p = mcl_piece_next(p))
        mcl_buffer_append(value, (mcl_bytes){p.data, p.size});
    mcl_hit_release(worker, hit);
    return MCL_OK;
}

bool rig_hits(rig *r, const char *key)
{
    mcl_hit hit;
    return rig_get(r->worker, key, NULL, &hit) == MCL_OK;
}

void rig_fill(rig *r, const char *prefix, uint32_t first, uint32_t end, size_t size)
{
    mcl_buffer buffer = {0};
    mcl_bytes value = rig_pattern(&buffer, 0, size);
    for (uint32_t i = first; i < end; i++) {
        char key[64];
        snprintf(key, sizeof key, "%s%u", prefix, i);
        assert_int_equal(rig_put(r, key, (mcl_put){0}, value), MCL_OK);
    }
    mcl_buffer_free(&buffer);
}

uint32_t rig_read(rig *r, const char *prefix, uint32_t first, uint32_t end)
{
    uint32_t hits = 0;
    for (uint32_t i = first; i < end; i++) {
        char key[64];
        snprintf(key, sizeof key, "%s%u", prefix, i);
        hits += rig_hits(r, key);
    }
    return hits;
}

static bool keep_info(void *context, const mcl_item_info *item)
{
    *(mcl_item_info *)context = *item;
    return true;
}

mcl_item_info rig_peek(rig *r, const char *key)
{
    mcl_item_info info = {0};
    assert_ok(mcl_store_peek(r->store, r->now, mcl_bytes_of(key), keep_info, &info));
    return info;
}

mcl_store_stats rig_stats(rig *r)
{
    mcl_store_stats stats;
    mcl_store_get_stats(r->store, &stats);
    return stats;
}

mcl_class_info rig_class(rig *r, uint32_t id)
{
    mcl_class_stats stats;
    assert_true(mcl_store_get_class_stats(r->store, r->now, id, &stats));
    return stats.info;
}

mcl_bytes rig_pattern(mcl_buffer *buffer, uint64_t seed, size_t size)
{
    mcl_buffer_clear(buffer);
    char *room = mcl_buffer_reserve(buffer, size + sizeof seed);
    if (!room)
        return (mcl_bytes){"", 0};
    for (size_t at = 0; at < size; at += sizeof seed) {
        uint64_t word = seed + at * 0x9e3779b97f4a7c15u;
        memcpy(room + at, &word, sizeof word);
    }
    return (mcl_bytes){room, size};
}

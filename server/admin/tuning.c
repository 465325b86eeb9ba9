/* The commands that steer memory: cache_memlimit, slabs, lru and lru_crawler. Where memcached
 * wakes a background thread, the work here is done before the reply. */
#include "common/protocol/number.h"
#include "server/admin/command.h"
#include "server/options.h"

enum {
    MEMLIMIT_MIN_MB = 8,
    MEMLIMIT_PLAUSIBLE_MB = 1000000000,
    CRAWLER_SLEEP_MAX_US = 1000000
};

const char *mcl_admin_memlimit(mcl_admin_call *call)
{
    uint32_t memory_mb;
    if (!mcl_parse_u32(call->arguments[0], &memory_mb))
        return "ERROR";
    if (memory_mb < MEMLIMIT_MIN_MB)
        return "MEMLIMIT_TOO_SMALL cannot set maxbytes to less than 8m";
    if (memory_mb > MEMLIMIT_PLAUSIBLE_MB)
        return "MEMLIMIT_ADJUST_FAILED input value is megabytes not bytes";
    _Static_assert(MCL_MEMORY_MB_MAX == 32000, "the reply names the limit");
    if (memory_mb > MCL_MEMORY_MB_MAX)
        return "MEMLIMIT_ADJUST_FAILED cannot set maxbytes to more than 32000m";
    mcl_store_tuning tuning = mcl_engine_begin_tuning(call->engine);
    tuning.memory_mb = memory_mb;
    mcl_engine_commit_tuning(call->engine, &tuning);
    return "OK";
}

/* slabs */

const char *mcl_admin_reassign(mcl_admin_call *call)
{
    static const char *const replies[] = {
        [MCL_MOVE_OK] = "OK",
        [MCL_MOVE_BAD_CLASS] = "BADCLASS invalid src or dst class id",
        [MCL_MOVE_SAME_CLASS] = "SAME src and dst class are identical",
        [MCL_MOVE_NO_SPARE] = "NOSPARE source class has no spare pages",
        [MCL_MOVE_BUSY] = "BUSY currently processing reassign request",
    };
    if (call->engine->options.no_reassign)
        return "CLIENT_ERROR slab reassignment disabled";
    int32_t from, to;
    if (!mcl_parse_i32(call->arguments[0], &from) || !mcl_parse_i32(call->arguments[1], &to))
        return MCL_BAD_FORMAT;
    uint32_t now = mcl_engine_now(call->engine);
    return replies[mcl_store_move_page(call->engine->store, now, from, to)];
}

const char *mcl_admin_automove(mcl_admin_call *call)
{
    uint32_t level;
    if (!mcl_parse_u32(call->arguments[0], &level))
        return MCL_BAD_FORMAT;
    if (level > 2)
        return "ERROR";
    mcl_store_tuning tuning = mcl_engine_begin_tuning(call->engine);
    tuning.automove = call->engine->options.no_reassign ? 0 : level;
    mcl_engine_commit_tuning(call->engine, &tuning);
    return "OK";
}

const char *mcl_admin_automove_ratio(mcl_admin_call *call)
{
    double ratio;
    if (!mcl_parse_real(call->arguments[0], &ratio))
        return "ERROR";
    mcl_store_tuning tuning = mcl_engine_begin_tuning(call->engine);
    tuning.automove_ratio = ratio;
    mcl_engine_commit_tuning(call->engine, &tuning);
    return "OK";
}

/* lru */

const char *mcl_admin_lru_tune(mcl_admin_call *call)
{
    const mcl_bytes *arguments = call->arguments;
    uint32_t hot_percent, warm_percent;
    double hot_factor, warm_factor;
    if (!mcl_parse_u32(arguments[0], &hot_percent) || !mcl_parse_u32(arguments[1], &warm_percent) ||
        !mcl_parse_real(arguments[2], &hot_factor) || !mcl_parse_real(arguments[3], &warm_factor))
        return "ERROR";
    if ((uint64_t)hot_percent + warm_percent > MCL_LRU_PERCENT_MAX)
        return "ERROR hot and warm pcts must not exceed 80";
    if (hot_factor <= 0 || warm_factor <= 0)
        return "ERROR hot/warm age factors must be greater than 0";

    mcl_store_tuning tuning = mcl_engine_begin_tuning(call->engine);
    tuning.hot_percent = hot_percent;
    tuning.warm_percent = warm_percent;
    tuning.hot_age_factor = hot_factor;
    tuning.warm_age_factor = warm_factor;
    mcl_engine_commit_tuning(call->engine, &tuning);
    return "OK";
}

const char *mcl_admin_lru_mode(mcl_admin_call *call)
{
    bool segmented = mcl_bytes_is(call->arguments[0], "segmented");
    if (call->engine->options.flat_lru || !(segmented || mcl_bytes_is(call->arguments[0], "flat")))
        return "ERROR";
    mcl_store_tuning tuning = mcl_engine_begin_tuning(call->engine);
    tuning.segmented = segmented;
    mcl_engine_commit_tuning(call->engine, &tuning);
    return "OK";
}

const char *mcl_admin_lru_temp_ttl(mcl_admin_call *call)
{
    int32_t ttl_s;
    if (call->engine->options.flat_lru || !mcl_parse_i32(call->arguments[0], &ttl_s))
        return "ERROR";
    mcl_store_tuning tuning = mcl_engine_begin_tuning(call->engine);
    tuning.temporary = ttl_s >= 0;
    if (tuning.temporary)
        tuning.temporary_ttl_s = (uint32_t)ttl_s;
    mcl_engine_commit_tuning(call->engine, &tuning);
    return "OK";
}

/* lru_crawler */

/* Returns whether it was on before. */
static bool switch_crawler(mcl_engine *engine, bool on)
{
    mcl_store_tuning tuning = mcl_engine_begin_tuning(engine);
    bool was_on = tuning.crawler;
    tuning.crawler = on;
    mcl_engine_commit_tuning(engine, &tuning);
    return was_on;
}

const char *mcl_admin_crawler_enable(mcl_admin_call *call)
{
    return switch_crawler(call->engine, true) ? "ERROR failed to start lru crawler thread" : "OK";
}

const char *mcl_admin_crawler_disable(mcl_admin_call *call)
{
    switch_crawler(call->engine, false);
    return "OK";
}

const char *mcl_admin_crawl_classes(const mcl_admin_call *call, uint64_t *classes)
{
    if (!mcl_store_get_tuning(call->engine->store).crawler)
        return "CLIENT_ERROR lru crawler disabled";
    mcl_bytes list = call->arguments[0];
    if (mcl_bytes_is(list, "all") || mcl_bytes_is(list, "hash")) {
        *classes = UINT64_MAX;
        return NULL;
    }
    for (*classes = 0; list.size > 0;) {
        const char *comma = memchr(list.data, ',', list.size);
        mcl_bytes number = {list.data, comma ? (size_t)(comma - list.data) : list.size};
        list = mcl_bytes_skip(list, number.size + (comma != NULL));
        if (number.size == 0)
            continue;
        uint32_t id;
        if (!mcl_parse_u32(number, &id) || id < 1 || id > MCL_CLASS_MAX)
            return "BADCLASS invalid class id";
        *classes |= UINT64_C(1) << id;
    }
    return NULL;
}

const char *mcl_admin_crawl(mcl_admin_call *call)
{
    uint64_t classes;
    const char *refusal = mcl_admin_crawl_classes(call, &classes);
    if (refusal)
        return refusal;
    mcl_store_crawl(call->engine->store, mcl_engine_now(call->engine), classes);
    return "OK";
}

const char *mcl_admin_crawler_sleep(mcl_admin_call *call)
{
    uint32_t sleep_us;
    if (!mcl_parse_u32(call->arguments[0], &sleep_us))
        return MCL_BAD_FORMAT;
    if (sleep_us > CRAWLER_SLEEP_MAX_US)
        return "CLIENT_ERROR sleep must be one second or less";
    call->engine->crawler_sleep_us = sleep_us;
    return "OK";
}

const char *mcl_admin_crawler_tocrawl(mcl_admin_call *call)
{
    uint32_t items;
    if (!mcl_parse_u32(call->arguments[0], &items))
        return MCL_BAD_FORMAT;
    call->engine->crawler_tocrawl = items;
    return "OK";
}

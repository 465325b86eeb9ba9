/* The commands that steer memory: cache_memlimit, slabs and lru. Where memcached wakes a thread to
 * move a page, here it has moved before the reply. */
#include "common/protocol/number.h"
#include "server/admin/command.h"
#include "server/engine/options.h"

enum {
    MEMLIMIT_MIN_MB = 8,
    MEMLIMIT_PLAUSIBLE_MB = 1000000000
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

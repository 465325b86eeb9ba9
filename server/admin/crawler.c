/* The lru_crawler commands, apart from the listings in dump.c. The crawler frees expired items that
 * nobody asks for. In memcached it is a thread; here a crawl is over before the reply. */
#include "common/protocol/number.h"
#include "server/admin/command.h"

enum {
    CRAWLER_SLEEP_MAX_US = 1000000
};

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
        mcl_bytes number = mcl_bytes_take_until(&list, ',');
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

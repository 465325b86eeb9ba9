/* `stats items`, `stats slabs` and `stats sizes`. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/admin/stats.h"

static void report_segments(mcl_stats_writer *report, const mcl_class_info *info, bool temporary)
{
    mcl_stats_write_number(report, "number_hot", info->segment_items[MCL_SEGMENT_HOT]);
    mcl_stats_write_number(report, "number_warm", info->segment_items[MCL_SEGMENT_WARM]);
    mcl_stats_write_number(report, "number_cold", info->segment_items[MCL_SEGMENT_COLD]);
    if (temporary)
        mcl_stats_write_number(report, "number_temp", info->segment_items[MCL_SEGMENT_TEMP]);
    mcl_stats_write_number(report, "age_hot", info->segment_age_s[MCL_SEGMENT_HOT]);
    mcl_stats_write_number(report, "age_warm", info->segment_age_s[MCL_SEGMENT_WARM]);
}

static void report_moves(mcl_stats_writer *report, const mcl_class_counters *counters)
{
    MCL_REPORT_FIELD(report, *counters, moves_to_cold);
    MCL_REPORT_FIELD(report, *counters, moves_to_warm);
    MCL_REPORT_FIELD(report, *counters, moves_within_lru);
    MCL_REPORT_FIELD(report, *counters, direct_reclaims);
    MCL_REPORT_FIELD(report, *counters, hits_to_hot);
    MCL_REPORT_FIELD(report, *counters, hits_to_warm);
    MCL_REPORT_FIELD(report, *counters, hits_to_cold);
    MCL_REPORT_FIELD(report, *counters, hits_to_temp);
}

static void report_class_items(mcl_stats_writer *report, const mcl_class_stats *stats,
                               bool temporary)
{
    bool segments = !report->engine->options.flat_lru;
    const mcl_class_counters *counters = &stats->counters;
    mcl_stats_write_number(report, "number", stats->info.items);
    if (segments)
        report_segments(report, &stats->info, temporary);
    mcl_stats_write_number(report, "age", stats->info.segment_age_s[MCL_SEGMENT_COLD]);
    mcl_stats_write_number(report, "mem_requested", stats->info.item_bytes);
    MCL_REPORT_FIELD(report, *counters, evicted);
    MCL_REPORT_FIELD(report, *counters, evicted_nonzero);
    MCL_REPORT_FIELD(report, *stats, evicted_time);
    MCL_REPORT_FIELD(report, *counters, outofmemory);
    mcl_stats_write_number(report, "tailrepairs", 0); /* memcached's cure for leaked references */
    MCL_REPORT_FIELD(report, *counters, reclaimed);
    MCL_REPORT_FIELD(report, *counters, expired_unfetched);
    MCL_REPORT_FIELD(report, *counters, evicted_unfetched);
    if (segments)
        MCL_REPORT_FIELD(report, *counters, evicted_active);
    MCL_REPORT_FIELD(report, *counters, crawler_reclaimed);
    MCL_REPORT_FIELD(report, *counters, crawler_items_checked);
    MCL_REPORT_FIELD(report, *counters, lrutail_reflocked);
    if (segments)
        report_moves(report, counters);
}

void mcl_stats_items(mcl_stats_writer *report)
{
    mcl_store *store = report->engine->store;
    bool temporary = mcl_store_get_tuning(store).temporary;
    mcl_class_stats stats;
    for (uint32_t id = 1; mcl_store_get_class_stats(store, report->now, id, &stats); id++) {
        snprintf(report->prefix, sizeof report->prefix, "items:%" PRIu32 ":", id);
        if (stats.info.items)
            report_class_items(report, &stats, temporary);
    }
}

static void report_class_slabs(mcl_stats_writer *report, const mcl_class_stats *stats)
{
    const mcl_class_info *info = &stats->info;
    MCL_REPORT_FIELD(report, *info, chunk_size);
    MCL_REPORT_FIELD(report, *info, chunks_per_page);
    mcl_stats_write_number(report, "total_pages", info->pages);
    mcl_stats_write_number(report, "total_chunks", (uint64_t)info->pages * info->chunks_per_page);
    MCL_REPORT_FIELD(report, *info, used_chunks);
    MCL_REPORT_FIELD(report, *info, free_chunks);
    mcl_stats_write_number(report, "free_chunks_end", 0); /* always 0 in memcached too */
    MCL_REPORT_FIELD(report, stats->counters, get_hits);
    MCL_REPORT_FIELD(report, stats->counters, cmd_set);
    MCL_REPORT_FIELD(report, stats->counters, delete_hits);
    MCL_REPORT_FIELD(report, stats->counters, incr_hits);
    MCL_REPORT_FIELD(report, stats->counters, decr_hits);
    MCL_REPORT_FIELD(report, stats->counters, cas_hits);
    MCL_REPORT_FIELD(report, stats->counters, cas_badval);
    MCL_REPORT_FIELD(report, stats->counters, touch_hits);
}

void mcl_stats_slabs(mcl_stats_writer *report)
{
    mcl_store *store = report->engine->store;
    uint32_t active = 0;
    mcl_class_stats stats;
    for (uint32_t id = 1; mcl_store_get_class_stats(store, report->now, id, &stats); id++) {
        if (stats.info.pages == 0)
            continue;
        snprintf(report->prefix, sizeof report->prefix, "%" PRIu32 ":", id);
        report_class_slabs(report, &stats);
        active++;
    }
    mcl_store_stats totals;
    mcl_store_get_stats(store, &totals);
    report->prefix[0] = '\0';
    mcl_stats_write_number(report, "active_slabs", active);
    MCL_REPORT_FIELD(report, totals, total_malloced);
}

/* Sizes are counted when asked for, which keeps the cost off every store. */

enum {
    SIZE_STEP = 32,
    ITEMS_PER_SCAN = 8192 /* other workers get their turn in between */
};

typedef struct histogram {
    uint32_t *counts; /* of items up to SIZE_STEP * index bytes */
    uint32_t visited;
} histogram;

static bool count_size(void *context, const mcl_item_info *item)
{
    histogram *sizes = context;
    sizes->counts[(item->item_size + SIZE_STEP - 1) / SIZE_STEP]++;
    return ++sizes->visited % ITEMS_PER_SCAN != 0;
}

void mcl_stats_sizes(mcl_stats_writer *report)
{
    mcl_engine *engine = report->engine;
    if (!engine->track_sizes) {
        mcl_stats_write_text(report, "sizes_status", "disabled");
        return;
    }
    size_t steps = engine->options.max_item_size / SIZE_STEP + 2;
    histogram sizes = {.counts = calloc(steps, sizeof(uint32_t))};
    if (!sizes.counts) {
        mcl_stats_write_text(report, "sizes_status", "error");
        return;
    }
    uint64_t cursor = 0;
    while (mcl_store_scan(engine->store, report->now, &cursor, count_size, &sizes))
        continue;
    for (size_t i = 0; i < steps; i++) {
        if (sizes.counts[i] == 0)
            continue;
        char name[24];
        snprintf(name, sizeof name, "%zu", i * SIZE_STEP);
        mcl_stats_write_number(report, name, sizes.counts[i]);
    }
    free(sizes.counts);
}

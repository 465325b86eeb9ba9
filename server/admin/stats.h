/* The groups of `stats`. Each reports names and values, which text and binary spell in their own
 * way. Names and their order are memcached's. */
#ifndef MCL_SERVER_ADMIN_STATS_H
#define MCL_SERVER_ADMIN_STATS_H

#include "server/admin/admin.h"
#include "server/engine/state.h"

typedef struct mcl_stats_writer {
    mcl_conn_info *conn; /* who asks */
    mcl_engine *engine;
    uint32_t now;
    char prefix[32]; /* goes before each name */
    mcl_stat_visitor *visit;
    void *context;
} mcl_stats_writer;

void mcl_stats_write_text(mcl_stats_writer *report, const char *name, const char *value);
void mcl_stats_write_number(mcl_stats_writer *report, const char *name, uint64_t value);

/* Reports a field of a struct under the field's own name. */
#define MCL_REPORT_FIELD(report, from, name) mcl_stats_write_number(report, #name, (from).name)

typedef void mcl_stats_group(mcl_stats_writer *report);

mcl_stats_group mcl_stats_general, mcl_stats_settings;
mcl_stats_group mcl_stats_items, mcl_stats_slabs, mcl_stats_sizes;

/* Zeroes the counters, as `stats reset` does. */
void mcl_stats_reset(mcl_engine *engine);

#endif

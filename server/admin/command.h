/* One admin command as its handler sees it, and the handlers that commands.c dispatches to. */
#ifndef MCL_SERVER_ADMIN_COMMAND_H
#define MCL_SERVER_ADMIN_COMMAND_H

#include "common/protocol/wire.h"
#include "server/admin/admin.h"
#include "server/engine/state.h"

enum {
    MCL_ADMIN_WORDS_MAX = 24 /* further words are ignored */
};

typedef struct mcl_admin_call {
    mcl_conn_info *conn;
    mcl_engine *engine;
    mcl_bytes arguments[MCL_ADMIN_WORDS_MAX]; /* after the command's name; empty past `count` */
    size_t count;
    mcl_buffer *out;
    mcl_admin_result result; /* DONE unless the handler changes it */
} mcl_admin_call;

/* Returns the last line of the reply, without CRLF; NULL if it has written all there is. */
typedef const char *mcl_admin_handler(mcl_admin_call *call);

/* stats.c */
mcl_admin_handler mcl_admin_stats, mcl_admin_stats_detail, mcl_admin_stats_reset;

/* dump.c */
mcl_admin_handler mcl_admin_cachedump, mcl_admin_metadump, mcl_admin_mgdump;

/* tuning.c */
mcl_admin_handler mcl_admin_memlimit, mcl_admin_reassign, mcl_admin_automove;
mcl_admin_handler mcl_admin_automove_ratio;
mcl_admin_handler mcl_admin_lru_tune, mcl_admin_lru_mode, mcl_admin_lru_temp_ttl;

/* crawler.c */
mcl_admin_handler mcl_admin_crawler_enable, mcl_admin_crawler_disable, mcl_admin_crawl;
mcl_admin_handler mcl_admin_crawler_sleep, mcl_admin_crawler_tocrawl;

/* Reads the crawler's first argument, "all" or a list such as "1,3,10", as a bit for each class.
 * Returns NULL, or the reply that refuses the command. */
const char *mcl_admin_crawl_classes(const mcl_admin_call *call, uint64_t *classes);

#endif

/* The commands that concern the server rather than a key: stats, watch, slabs, shutdown and so on.
 * commands.c has the table of them. */
#ifndef MCL_SERVER_ADMIN_ADMIN_H
#define MCL_SERVER_ADMIN_ADMIN_H

#include "server/engine/conn_info.h"

typedef enum mcl_admin_result {
    MCL_ADMIN_DONE,
    MCL_ADMIN_MORE,     /* send the output, then call mcl_admin_resume() before any other request */
    MCL_ADMIN_WATCHING, /* from now on ignore input, and call mcl_admin_resume() on every run */
    MCL_ADMIN_CLOSE,    /* the client is a web browser: cut it off */
    MCL_ADMIN_SHUTDOWN,
} mcl_admin_result;

/* Runs a line, given without its ending, and appends the reply to `out`: ERROR if the line is no
 * command. The caller holds no hit, and checks `out->failed`. */
mcl_admin_result mcl_admin_run(mcl_conn_info *conn, mcl_bytes line, mcl_buffer *out);
mcl_admin_result mcl_admin_resume(mcl_conn_info *conn, mcl_buffer *out);

typedef void mcl_stat_visitor(void *context, mcl_bytes name, mcl_bytes value);

/* The binary protocol's STAT. `group` is what follows `stats` in text: empty, "items", "reset",
 * "detail on" and so on. False if there is no such group. */
bool mcl_stats_visit(mcl_conn_info *conn, mcl_bytes group, mcl_stat_visitor *visit, void *context);

#endif

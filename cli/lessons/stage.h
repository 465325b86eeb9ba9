/* Where a lesson runs: a real cluster on a frozen clock, narration, and expectations.
 *
 * The stage owns every cluster and client that it hands out. When a call fails, or what a lesson
 * teaches does not happen, the stage ends the lesson there and then. So a lesson reads as a
 * script, with no error handling, and must keep nothing on the heap itself. */
#ifndef MCL_CLI_LESSONS_STAGE_H
#define MCL_CLI_LESSONS_STAGE_H

#include <setjmp.h>

#include <mclab/client_nodes.h>
#include <mclab/cluster.h>

#include "cli/draw.h"
#include "common/buffer.h"

enum {
    CLI_STAGE_NODES = 8,
    CLI_STAGE_CLIENTS = 4,
    CLI_STAGE_BLOCKS = 8
};

typedef struct cli_stage {
    mcl_cluster *cluster;
    uint32_t nodes;
    mcl_error error; /* for lessons to pass to the library */

    /* The rest is the stage's own. */
    bool step, stop_requested;
    int scenes;
    struct control_server *dashboard;
    mcl_clock *client_clock; /* moves with the cluster's */
    mcl_client *clients[CLI_STAGE_CLIENTS];
    void *blocks[CLI_STAGE_BLOCKS];
    mcl_buffer request;
    char reply[8192];
    jmp_buf exit;
} cli_stage;

typedef struct cli_lesson {
    const char *name;
    const char *summary;
    void (*run)(cli_stage *stage);
    const char *source, *source_shows; /* the file to read next */
} cli_lesson;

/* Returns the exit code. With `step`, it serves the dashboard and waits between scenes. */
int cli_stage_run(const cli_lesson *lesson, bool step);

/* Narration. */

/* Starts the next part of the lesson. */
void cli_scene(cli_stage *stage, const char *title);

/* A paragraph, after an empty line. */
__attribute__((format(printf, 1, 2))) void cli_say(const char *format, ...);

/* A named bar, for `part` of `whole`, in a colour from draw.h, with a remark after it. */
__attribute__((format(printf, 5, 6))) void
cli_meter(const char *name, const char *colour, double part, double whole, const char *format, ...);

/* Ending early. */

/* `claim` completes the sentence "expected that ...". */
void cli_expect(cli_stage *stage, bool holds, const char *claim);

/* Ends the lesson with stage->error if `status` is a failure. An answer, such as a miss, is
 * returned. */
mcl_status cli_must(cli_stage *stage, mcl_status status);

/* Zeroed memory that lasts until the lesson ends. */
void *cli_scratch(cli_stage *stage, size_t size);

/* The cluster. */

/* Replaces any earlier cluster, and its clients. `server` needs no `size`. */
void cli_new_cluster(cli_stage *stage, uint32_t nodes, mcl_server_options server);

void cli_act(cli_stage *stage, uint32_t node, mcl_action action);
void cli_advance(cli_stage *stage, int64_t seconds);
mcl_node_info cli_node(cli_stage *stage, uint32_t node);

/* Node 0's class for an item of that many bytes, with its header. */
mcl_class_info cli_class_for(cli_stage *stage, uint64_t item_size);

typedef struct cli_copy {
    bool held;
    char text[16];       /* how its value starts */
    mcl_item_info about; /* without key and value */
} cli_copy;

/* What a node has under a key, read without side effects. */
cli_copy cli_peek(cli_stage *stage, uint32_t node, const char *key);

/* Requests to one node. A reply lasts until the next request. */

/* Shows the request, with a remark beside it, and the reply, which must start with `expected`.
 * \n separates the request's lines. */
__attribute__((format(printf, 5, 6))) const char *cli_ask(cli_stage *stage, uint32_t node,
                                                          const char *expected, const char *remark,
                                                          const char *format, ...);

/* These show nothing. */
__attribute__((format(printf, 3, 4))) const char *cli_tell(cli_stage *stage, uint32_t node,
                                                           const char *format, ...);
mcl_bytes cli_exchange(cli_stage *stage, uint32_t node, mcl_bytes request);

/* Sets the keys PREFIX00000 and on, numbered from `first`, on node 0. */
void cli_fill(cli_stage *stage, const char *prefix, uint32_t first, uint32_t count,
              size_t value_size);

/* Gets such keys from node 0, and counts the hits. */
uint32_t cli_fetch(cli_stage *stage, const char *prefix, uint32_t first, uint32_t count);

/* Clients. They have no thread and follow the cluster's clock, so every run is the same. */

typedef struct cli_servers {
    char text[CLI_STAGE_NODES * 96];
} cli_servers;

/* A list of `count` nodes, as "node0=127.0.0.1:PORT". The aliases keep the ports, which change from
 * run to run, out of placement. */
cli_servers cli_server_list(cli_stage *stage, uint32_t first, uint32_t count);

/* `servers` defaults to every node, and `size` is filled in. */
mcl_client *cli_new_client(cli_stage *stage, mcl_client_options options);
mcl_client *cli_new_pools(cli_stage *stage, mcl_client_options *pools, size_t count);

/* Empties and heals the cluster, and drops its clients. */
void cli_start_over(cli_stage *stage);

/* The node that `client` would ask for `key` now. */
uint32_t cli_node_for(cli_stage *stage, mcl_client *client, const char *key);

typedef struct cli_tally {
    uint32_t hits, misses, errors;
} cli_tally;

/* Both use the keys PREFIX00000 and on. Sets that fail end the lesson. */
void cli_set_keys(cli_stage *stage, mcl_client *client, const char *prefix, uint32_t count);
cli_tally cli_get_keys(mcl_client *client, const char *prefix, uint32_t count);

cli_figure cli_key(const char *prefix, uint32_t number);

#endif

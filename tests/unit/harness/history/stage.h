/* Three real nodes without sockets, feeding one history, and a little language to drive them.
 * Steps are separated by ';':
 *
 *   0 set k v1 [TTL]     a request to node 0; also add, replace, append, prepend
 *   0 cas k v1 TOKEN
 *   0 ms k 2 c|v1        any other request goes as it is, with | for CRLF
 *   0b get k             the same node, on its second connection
 *   0 !partition         a fault, which is only noted; !restart and !evict KEY also act
 *   !heal                a fault on every node
 *   !advance 61
 *   !send                the moment at which held requests were sent
 *   0 ~get k             a held request; with ~~ its client has given up */
#ifndef MCL_TESTS_UNIT_HARNESS_HISTORY_STAGE_H
#define MCL_TESTS_UNIT_HARNESS_HISTORY_STAGE_H

#include "common/buffer.h"
#include "harness/history/recorder.h"
#include "tests/unit/unit.h"

enum {
    STAGE_NODES = 3
};

typedef struct stage stage;

/* `limits` may be NULL. */
stage *stage_open(const mcl_history_config *limits);
void stage_close(stage *scene);
mcl_history *stage_history(stage *scene);

/* Returns the last reply, which lasts until the next call. */
__attribute__((format(printf, 2, 3))) const char *stage_run(stage *scene, const char *format, ...);

/* The caller frees the report. */
mcl_report *stage_check(stage *scene);

/* `expected` is such as "stale-read@0 resurrected@1x2": kind, node, and a count if it is over 1. */
void stage_expect(stage *scene, const char *name, const char *expected);

/* An mcl_history_writer that appends to an mcl_buffer. */
bool stage_collect(void *buffer, const char *data, size_t size);

#define assert_holds(text, part)                                                                   \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("no \"%s\" in: %s", part, text);                                              \
    } while (0)

#endif

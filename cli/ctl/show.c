#include "cli/ctl/show.h"

#include <ctype.h>
#include <time.h>

#include "common/escape.h"

enum {
    COLUMNS_MAX = 12
};

#define COLUMNS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Pieces */

void cli_show_prose(mcl_buffer *out, mcl_bytes line)
{
    mcl_escape_with(out, line, '\\', "\\");
}

static void append_lines(mcl_buffer *out, mcl_bytes text, mcl_bytes ending,
                         void (*append)(mcl_buffer *, mcl_bytes))
{
    while (text.size > 0) {
        const char *end = memmem(text.data, text.size, ending.data, ending.size);
        size_t size = end ? (size_t)(end - text.data) : text.size;
        append(out, (mcl_bytes){text.data, size});
        mcl_buffer_append(out, MCL_LITERAL("\n"));
        text = mcl_bytes_skip(text, end ? size + ending.size : size);
    }
}

static void append_member(mcl_buffer *out, const json_t *object, const char *name)
{
    const json_t *value = json_object_get(object, name);
    if (json_is_number(value)) {
        mcl_buffer_printf(out, "%.15g", json_number_value(value));
    } else if (json_is_boolean(value)) {
        mcl_buffer_printf(out, "%s", json_is_true(value) ? "yes" : "no");
    } else if (!json_is_string(value)) {
        mcl_buffer_append(out, MCL_LITERAL("-"));
    } else if (!strcmp(name, "text") || !strcmp(name, "description")) {
        cli_show_prose(out, control_json_string(value));
    } else {
        mcl_buffer bytes = {0};
        control_json_read_bytes(object, name, &bytes);
        mcl_escape(out, mcl_buffer_bytes(&bytes));
        out->failed |= bytes.failed;
        mcl_buffer_free(&bytes);
    }
}

/* Appends a member, or with no `row` its heading, and returns its length in characters. */
static size_t append_cell(mcl_buffer *out, const json_t *row, const char *name)
{
    size_t start = mcl_buffer_size(out), width = 0;
    if (row)
        append_member(out, row, name);
    for (; !row && *name; name++)
        mcl_buffer_printf(out, "%c", toupper(*name));
    mcl_bytes cell = mcl_bytes_skip(mcl_buffer_bytes(out), start);
    for (size_t i = 0; i < cell.size; i++)
        width += (cell.data[i] & 0xc0) != 0x80;
    return width;
}

static void append_table(mcl_buffer *out, const json_t *rows, const char *const *columns)
{
    size_t count = json_array_size(rows), widths[COLUMNS_MAX] = {0};
    mcl_buffer scratch = {0};
    /* Line 0 has the headings, and no row. */
    for (size_t line = 0; count > 0 && line <= count; line++) {
        for (size_t i = 0; columns[i + 1]; i++) {
            size_t width = append_cell(&scratch, json_array_get(rows, line - 1), columns[i]);
            widths[i] = MCL_MAX(widths[i], width);
        }
        mcl_buffer_clear(&scratch);
    }
    mcl_buffer_free(&scratch);

    for (size_t line = 0; count > 0 && line <= count; line++) {
        for (size_t i = 0; columns[i]; i++) {
            size_t width = append_cell(out, json_array_get(rows, line - 1), columns[i]);
            if (columns[i + 1])
                mcl_buffer_printf(out, "%*s", (int)(MCL_MAX(widths[i], width) - width + 2), "");
        }
        mcl_buffer_append(out, MCL_LITERAL("\n"));
    }
}

/* Answers that are more than one table */

static const char *const fault_columns[] = {"id", "node", "strikes", "spent", "description", NULL};

static void show_status(mcl_buffer *out, const json_t *answer)
{
    const json_t *clock = json_object_get(answer, "clock");
    const json_t *faults = json_object_get(answer, "faults");
    time_t now = (time_t)(json_number_value(json_object_get(clock, "now_ms")) / 1000);
    struct tm parts = {0};
    char date[64] = "";
    gmtime_r(&now, &parts);
    strftime(date, sizeof date, "%Y-%m-%d %H:%M:%S UTC", &parts);

    mcl_buffer_printf(out, "\nclock %s, %s; seed ", date,
                      json_is_true(json_object_get(clock, "frozen")) ? "frozen" : "running");
    append_member(out, answer, "seed");
    mcl_buffer_printf(out, "; anomalies ");
    append_member(out, answer, "anomaly_count");
    mcl_buffer_printf(out, "%s\n%s",
                      json_is_object(json_object_get(answer, "workload")) ? "; workload on" : "",
                      json_array_size(faults) ? "\n" : "");
    append_table(out, faults, fault_columns);
}

static void show_text(mcl_buffer *out, const json_t *answer)
{
    append_lines(out, control_json_string(json_object_get(answer, "text")), MCL_LITERAL("\n"),
                 cli_show_prose);
}

static void show_reply(mcl_buffer *out, const json_t *answer)
{
    mcl_buffer reply = {0};
    control_json_read_bytes(answer, "reply", &reply);
    append_lines(out, mcl_buffer_bytes(&reply), MCL_LITERAL("\r\n"), mcl_escape);
    if (json_is_true(json_object_get(answer, "truncated")))
        mcl_buffer_printf(out, "(the rest was cut off)\n");
    out->failed |= reply.failed;
    mcl_buffer_free(&reply);
}

static void show_id(mcl_buffer *out, const json_t *answer)
{
    append_member(out, answer, "id");
    mcl_buffer_append(out, MCL_LITERAL("\n"));
}

static void show_holders(mcl_buffer *out, const json_t *answer)
{
    const json_t *holders = json_object_get(answer, "holders");
    for (size_t i = 0; i < json_array_size(holders); i++)
        mcl_buffer_printf(out, "%.0f\n", json_number_value(json_array_get(holders, i)));
}

/* heal and resume each end one kind of trouble, and a node may have another. */
static void show_still_away(mcl_buffer *out, const json_t *answer)
{
    static const struct {
        const char *state, *cure;
    } troubles[] = {{"killed", "restart"},
                    {"paused", "resume"},
                    {"partitioned", "heal"},
                    {"blackholed", "heal"}};
    const json_t *nodes = json_object_get(answer, "nodes");
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        const json_t *node = json_array_get(nodes, i);
        for (size_t j = 0; j < MCL_COUNT(troubles); j++)
            if (mcl_bytes_is(control_json_string(json_object_get(node, "state")), troubles[j].state))
                mcl_buffer_printf(out, "node %.0f is still %s: %s it to bring it back\n",
                                  json_number_value(json_object_get(node, "id")), troubles[j].state,
                                  troubles[j].cure);
    }
}

static void show_cursor(mcl_buffer *out, const json_t *answer)
{
    if (!json_is_string(json_object_get(answer, "cursor")))
        return;
    mcl_buffer_printf(out, "(there may be more: --cursor ");
    append_member(out, answer, "cursor");
    mcl_buffer_printf(out, ")\n");
}

static const struct layout {
    const char *verb;
    const char *rows; /* the array that is shown as a table */
    const char *const *columns;
    void (*rest)(mcl_buffer *out, const json_t *answer);
} layouts[] = {
    {"status", "nodes",
     COLUMNS("id", "address", "state", "items", "pages", "hits", "misses", "stores", "evictions",
             "connections"),
     show_status},
    {"add", "nodes", COLUMNS("id", "address"), NULL},
    {"heal", .rest = show_still_away},
    {"resume", .rest = show_still_away},
    {"fault", .rest = show_id},
    {"faults", "faults", fault_columns, NULL},
    {"send", .rest = show_reply},
    {"keys", "items", COLUMNS("node", "key", "state", "ttl_s", "cas", "value_size"), show_cursor},
    {"holders", .rest = show_holders},
    {"peek", "items", COLUMNS("node", "state", "ttl_s", "cas", "flags", "value_size", "value"),
     NULL},
    {"slabs", "classes",
     COLUMNS("class", "chunk_size", "pages", "items", "free_chunks", "item_bytes", "evicted"),
     NULL},
    {"pages", "pages", COLUMNS("page", "class", "chunk_size", "live", "dead", "free", "live_bytes"),
     NULL},
    {"chunks", "chunks", COLUMNS("chunk", "state", "used_bytes", "key"), NULL},
    {"lru", "items", COLUMNS("class", "segment", "state", "idle_s", "active", "key"), NULL},
    {"keyspace", "shares", COLUMNS("node", "owns", "serves"), NULL},
    {"check", .rest = show_text},
    {"why", .rest = show_text},
    {"history", "records", COLUMNS("sequence", "elapsed_ms", "text"), NULL},
    {"wait", "records", COLUMNS("sequence", "elapsed_ms", "text"), NULL},
    {"catalog", "routes", COLUMNS("method", "path", "verb", "summary"), NULL},
};

void cli_show(mcl_buffer *out, const char *verb, const json_t *answer)
{
    for (const struct layout *each = layouts; each < layouts + MCL_COUNT(layouts); each++) {
        if (strcmp(each->verb, verb) != 0)
            continue;
        if (each->rows)
            append_table(out, json_object_get(answer, each->rows), each->columns);
        if (each->rest)
            each->rest(out, answer);
    }
}

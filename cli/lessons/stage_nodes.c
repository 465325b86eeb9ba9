/* What a lesson does to a node directly: faults, inspection and raw requests. */
#include <stdio.h>

#include "cli/lessons/stage.h"
#include "common/document.h"
#include "common/escape.h"

enum {
    LINE_BYTES = 256,
    BATCH_BYTES = 256 * 1024,
    FETCHES_PER_BATCH = 1000,
    REQUEST_COLUMNS = 36
};

void cli_act(cli_stage *stage, uint32_t node, mcl_action action)
{
    cli_must(stage, mcl_cluster_act(stage->cluster, node, action, &stage->error));
}

void cli_advance(cli_stage *stage, int64_t seconds)
{
    cli_must(stage, mcl_cluster_advance(stage->cluster, 1000 * seconds, &stage->error));
    mcl_clock_advance(stage->client_clock, 1000 * seconds);
}

mcl_node_info cli_node(cli_stage *stage, uint32_t node)
{
    mcl_node_info info = {.size = sizeof info};
    cli_must(stage, mcl_cluster_get_node(stage->cluster, node, &info, &stage->error));
    return info;
}

/* The wanted size comes in as `item_bytes`. */
static bool keep_if_large_enough(void *context, const mcl_class_info *class)
{
    mcl_class_info *found = context;
    if (class->chunk_size >= found->item_bytes)
        *found = *class;
    return found->id == 0;
}

mcl_class_info cli_class_for(cli_stage *stage, uint64_t item_size)
{
    mcl_class_info found = {.item_bytes = item_size};
    cli_must(stage, mcl_cluster_visit_classes(stage->cluster, 0, keep_if_large_enough, &found,
                                              &stage->error));
    cli_expect(stage, found.id != 0, "some class fits the item");
    return found;
}

static bool keep_copy(void *context, const mcl_item_info *item)
{
    cli_copy *copy = context;
    *copy = (cli_copy){.held = true, .about = *item};
    copy->about.key = copy->about.value = MCL_LITERAL("");
    /* With --step, anything may have been stored from the dashboard. */
    for (size_t i = 0; i < MCL_MIN(item->value.size, sizeof copy->text - 1); i++) {
        char c = item->value.data[i];
        copy->text[i] = (char)(c >= ' ' && c <= '~' ? c : '?');
    }
    return false;
}

cli_copy cli_peek(cli_stage *stage, uint32_t node, const char *key)
{
    cli_copy copy = {0};
    cli_must(stage, mcl_cluster_peek(stage->cluster, node, key, strlen(key), keep_copy, &copy,
                                     &stage->error));
    return copy;
}

mcl_bytes cli_exchange(cli_stage *stage, uint32_t node, mcl_bytes request)
{
    size_t size = 0;
    cli_must(stage,
             mcl_cluster_command(stage->cluster, node, request.data, request.size, stage->reply,
                                 sizeof stage->reply - 1, &size, &stage->error));
    stage->reply[size] = '\0';
    return (mcl_bytes){stage->reply, size};
}

static mcl_bytes send_request(cli_stage *stage, uint32_t node)
{
    cli_expect(stage, !stage->request.failed, "there is memory for a request");
    mcl_bytes reply = cli_exchange(stage, node, mcl_buffer_bytes(&stage->request));
    mcl_buffer_clear(&stage->request);
    return reply;
}

static mcl_bytes send_lines(cli_stage *stage, uint32_t node, const char *request)
{
    for (mcl_bytes text = mcl_bytes_of(request), line; mcl_document_next_line(&text, &line);)
        mcl_buffer_printf(&stage->request, "%.*s\r\n", (int)line.size, line.data);
    return send_request(stage, node);
}

static void show_lines(const char *lead, mcl_bytes text, const char *remark)
{
    mcl_buffer shown = {0};
    for (mcl_bytes line; mcl_document_next_line(&text, &line); remark = "") {
        mcl_buffer_clear(&shown);
        mcl_escape(&shown, line);
        line = mcl_buffer_bytes(&shown);
        cli_line("  %s%-*.*s " CLI_DIM "%s", lead, REQUEST_COLUMNS, (int)line.size, line.data,
                 remark);
    }
    mcl_buffer_free(&shown);
}

const char *cli_tell(cli_stage *stage, uint32_t node, const char *format, ...)
{
    char request[LINE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(request, sizeof request, format, arguments);
    va_end(arguments);
    return send_lines(stage, node, request).data;
}

const char *cli_ask(cli_stage *stage, uint32_t node, const char *expected, const char *remark,
                    const char *format, ...)
{
    char request[LINE_BYTES], claim[LINE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(request, sizeof request, format, arguments);
    va_end(arguments);

    show_lines(CLI_DIM "> " CLI_ACCENT, mcl_bytes_of(request), remark);
    mcl_bytes reply = send_lines(stage, node, request);
    show_lines(CLI_DIM "< " CLI_PLAIN, reply, "");
    snprintf(claim, sizeof claim, "the reply starts with '%s'", expected);
    cli_expect(stage, mcl_bytes_start_with(reply, mcl_bytes_of(expected)), claim);
    return reply.data;
}

cli_figure cli_key(const char *prefix, uint32_t number)
{
    cli_figure key;
    snprintf(key.text, sizeof key.text, "%s%05u", prefix, number);
    return key;
}

void cli_fill(cli_stage *stage, const char *prefix, uint32_t first, uint32_t count,
              size_t value_size)
{
    for (uint32_t i = 0; i < count; i++) {
        mcl_buffer_printf(&stage->request, "set %s 0 0 %zu noreply\r\n%*s\r\n",
                          cli_key(prefix, first + i).text, value_size, (int)value_size, "");
        if (mcl_buffer_size(&stage->request) >= BATCH_BYTES || i + 1 == count)
            send_request(stage, 0);
    }
}

uint32_t cli_fetch(cli_stage *stage, const char *prefix, uint32_t first, uint32_t count)
{
    uint32_t hits = 0;
    for (uint32_t i = 0; i < count; i++) {
        mcl_buffer_printf(&stage->request, "mg %s q\r\n", cli_key(prefix, first + i).text);
        if ((i + 1) % FETCHES_PER_BATCH == 0 || i + 1 == count)
            hits += (uint32_t)(send_request(stage, 0).size / strlen("HD\r\n"));
    }
    return hits;
}

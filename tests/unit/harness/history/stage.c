#include "tests/unit/harness/history/stage.h"

#include <stdio.h>
#include <stdlib.h>

#include "server/session/session.h"

typedef struct stage_node {
    stage *scene;
    mcl_origin origin;
    mcl_engine *engine;
    mcl_session *sessions[2];
} stage_node;

struct stage {
    mcl_clock *clock;
    mcl_history *history;
    stage_node nodes[STAGE_NODES];
    uint64_t sent_after;
    mcl_buffer reply;
};

static void observe(void *context, const mcl_event *event)
{
    stage_node *node = context;
    mcl_history_record(node->scene->history, &node->origin, event);
}

static uint32_t node_time(void *context, int32_t node)
{
    (void)node;
    return (uint32_t)(mcl_clock_now_ms(((stage *)context)->clock) / 1000);
}

static void start_node(stage_node *node)
{
    mcl_server_options options = {.size = sizeof options,
                                  .clock = node->scene->clock,
                                  .observer = observe,
                                  .observer_context = node};
    node->origin.incarnation++;
    assert_ok(mcl_engine_create(&options, &node->engine, NULL));
    for (size_t i = 0; i < MCL_COUNT(node->sessions); i++) {
        mcl_session_host host = {
            .id = i + 1, .remote = "tcp:127.0.0.1:1", .local = "tcp:127.0.0.1:2"};
        node->sessions[i] = mcl_session_open(node->engine, &host);
        assert_non_null(node->sessions[i]);
    }
}

static void stop_node(stage_node *node)
{
    for (size_t i = 0; i < MCL_COUNT(node->sessions); i++)
        mcl_session_close(node->sessions[i]);
    mcl_engine_destroy(node->engine);
}

stage *stage_open(const mcl_history_config *limits)
{
    stage *scene = calloc(1, sizeof *scene);
    assert_non_null(scene);
    assert_ok(mcl_clock_create(&scene->clock));
    mcl_clock_freeze(scene->clock, true);
    mcl_history_config config = limits ? *limits : (mcl_history_config){0};
    config.node_time = node_time;
    config.context = scene;
    assert_ok(mcl_history_create(&config, &scene->history));
    for (int32_t i = 0; i < STAGE_NODES; i++) {
        scene->nodes[i] = (stage_node){.scene = scene, .origin.node = i};
        start_node(&scene->nodes[i]);
    }
    return scene;
}

void stage_close(stage *scene)
{
    for (size_t i = 0; i < STAGE_NODES; i++)
        stop_node(&scene->nodes[i]);
    mcl_history_destroy(scene->history);
    mcl_clock_destroy(scene->clock);
    mcl_buffer_free(&scene->reply);
    free(scene);
}

mcl_history *stage_history(stage *scene)
{
    return scene->history;
}

static void spell_request(mcl_buffer *out, const char *step)
{
    char word[16] = "", key[256], value[256], number[24] = "0";
    bool stores = sscanf(step, "%15s %255s %255s %23s", word, key, value, number) >= 3 &&
                  strlen(word) > 2 && strstr("set add replace append prepend cas", word);
    if (stores && strcmp(word, "cas") == 0) {
        mcl_buffer_printf(out, "cas %s 0 0 %zu %s\r\n%s", key, strlen(value), number, value);
    } else if (stores && !strchr(step, '|')) {
        mcl_buffer_printf(out, "%s %s 0 %s %zu\r\n%s", word, key, number, strlen(value), value);
    } else {
        for (; *step; step++)
            mcl_buffer_append(out, *step == '|' ? MCL_LITERAL("\r\n") : (mcl_bytes){step, 1});
    }
    mcl_buffer_printf(out, "\r\n");
}

static void run_request(stage_node *node, mcl_session *session, const char *step)
{
    size_t tildes = strspn(step, "~");
    node->origin.held = tildes > 0;
    node->origin.abandoned = tildes > 1;
    node->origin.sent_after = node->scene->sent_after;

    mcl_buffer request = {0}, *reply = &node->scene->reply;
    spell_request(&request, step + tildes);
    mcl_bytes input = mcl_buffer_bytes(&request);
    assert_int_equal(mcl_session_run(session, &input), MCL_SESSION_READ);
    assert_int_equal(input.size, 0);
    mcl_buffer_free(&request);
    node->origin.held = false;

    mcl_buffer_clear(reply);
    for (struct iovec part; mcl_session_gather(session, &part, 1) > 0;) {
        mcl_buffer_printf(reply, "%.*s", (int)part.iov_len, (const char *)part.iov_base);
        mcl_session_sent(session, part.iov_len);
    }
    if (mcl_buffer_size(reply) > 0 && strstr(reply->memory, "ERROR"))
        fail_msg("%s: %s", step, reply->memory);
}

static void run_fault(stage_node *node, const char *name)
{
    if (strncmp(name, "evict ", 6) == 0) {
        assert_true(mcl_store_evict(mcl_engine_store(node->engine), mcl_engine_now(node->engine),
                                    mcl_bytes_of(name + 6)));
        return;
    }
    mcl_note note = {.kind = MCL_RECORD_FAULT, .node = node->origin.node, .name = name};
    if (strcmp(name, "restart") == 0) {
        note.loses_items = true;
        stop_node(node);
        start_node(node);
    }
    mcl_history_note(node->scene->history, &note);
}

static void run_step(stage *scene, const char *step)
{
    if (strcmp(step, "!send") == 0) {
        scene->sent_after = mcl_history_position(scene->history);
    } else if (strncmp(step, "!advance ", 9) == 0) {
        assert_ok(mcl_clock_advance(scene->clock, strtol(step + 9, NULL, 10) * 1000));
        mcl_history_note(scene->history, &(mcl_note){.kind = MCL_RECORD_CLOCK,
                                                     .node = MCL_HISTORY_NO_NODE,
                                                     .name = "advance",
                                                     .detail = step + 9});
    } else if (step[0] == '!') {
        mcl_history_note(
            scene->history,
            &(mcl_note){.kind = MCL_RECORD_FAULT, .node = MCL_HISTORY_NO_NODE, .name = step + 1});
    } else {
        assert_in_range(step[0], '0', '0' + STAGE_NODES - 1);
        stage_node *node = &scene->nodes[step[0] - '0'];
        bool second = step[1] == 'b';
        step += 2 + second;
        if (step[0] == '!')
            run_fault(node, step + 1);
        else
            run_request(node, node->sessions[second], step);
    }
}

const char *stage_run(stage *scene, const char *format, ...)
{
    char script[2048], *rest;
    va_list arguments;
    va_start(arguments, format);
    int size = vsnprintf(script, sizeof script, format, arguments);
    va_end(arguments);
    assert_in_range(size, 0, sizeof script - 1);
    for (char *step = strtok_r(script, ";", &rest); step; step = strtok_r(NULL, ";", &rest))
        run_step(scene, step + strspn(step, " "));
    return mcl_buffer_size(&scene->reply) ? scene->reply.memory : "";
}

mcl_report *stage_check(stage *scene)
{
    mcl_report *report;
    assert_ok(mcl_history_check(scene->history, &report, NULL));
    return report;
}

void stage_expect(stage *scene, const char *name, const char *expected)
{
    mcl_report *report = stage_check(scene);
    mcl_buffer found = {0};
    for (size_t i = 0; i < report->count; i++) {
        const mcl_anomaly *anomaly = report->items[i];
        mcl_buffer_printf(&found, "%s%s@%d", i ? " " : "", anomaly->kind, anomaly->node);
        if (anomaly->count > 1)
            mcl_buffer_printf(&found, "x%d", (int)anomaly->count);
    }
    if (!mcl_bytes_is(mcl_buffer_bytes(&found), expected))
        fail_msg("%s: expected \"%s\", found:\n%s", name, expected, report->text);
    mcl_buffer_free(&found);
    mcl_report_free(report);
}

bool stage_collect(void *buffer, const char *data, size_t size)
{
    mcl_buffer_printf(buffer, "%.*s", (int)size, data);
    return true;
}

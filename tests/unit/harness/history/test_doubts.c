/* Doubts and hints through the C interface, and the rules that depend on an order of arrival which
 * real sockets cannot be made to give. tests/integration/checker has the other rules. */
#include <stdio.h>

#include "tests/unit/harness/history/stage.h"

/* A request to `node` that was sent after record `sent_after`, and runs only now. */
static void set_noreply(stage *scene, int32_t node, const char *value, uint64_t sent_after)
{
    mcl_origin origin = {.node = node, .incarnation = 1, .noreply = true, .sent_after = sent_after};
    mcl_history_record(stage_history(scene), &origin,
                       &(mcl_event){.kind = MCL_EVENT_STORE,
                                    .command = MCL_COMMAND_SET,
                                    .key = MCL_LITERAL("k"),
                                    .value = mcl_bytes_of(value),
                                    .value_size = (uint32_t)strlen(value),
                                    .value_digest = (uint64_t)value[0] * 2});
}

static void lose(stage *scene, mcl_command command)
{
    mcl_event event = {.command = command, .status = MCL_UNAVAILABLE};
    if (command != MCL_COMMAND_NONE)
        event.key = MCL_LITERAL("k");
    mcl_history_record_lost(stage_history(scene), &(mcl_origin){0}, &event);
}

static void expect_doubt(stage *scene, const char *kind)
{
    mcl_report *report = stage_check(scene);
    assert_int_equal(report->doubt_count, kind != NULL);
    if (kind)
        assert_string_equal(report->doubts[0]->kind, kind);
    assert_int_equal(mcl_history_count(stage_history(scene)).doubts, report->doubt_count);
    mcl_report_free(report);
}

static void a_noreply_write_counts_from_when_it_may_have_been_sent(void **state)
{
    static const struct {
        const char *before, *after;
        uint64_t sent_after;
        const char *anomalies, *doubt;
    } cases[] = {
        {"1 set k b", "1 get k", 1, "stale-read@1", NULL},
        {"1 set k b", "1 get k", 0, "", "racy-fill"},
        {"1 set k b", "1 get j", 0, "", NULL},
        {"1 set k b", "1 set k c; 1 get k", 0, "", NULL},
        {"1 set k b; 1 get k", "", 2, "", NULL},
        {"1 set k b; 1 get k", "", 1, "", "racy-fill"},
        {"1 set k b; 1 get k", "", 0, "", "racy-fill"},
    };
    (void)state;
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        stage *scene = stage_open(NULL);
        stage_run(scene, "%s", cases[i].before);
        set_noreply(scene, 0, "a", cases[i].sent_after);
        stage_run(scene, "%s", cases[i].after);
        stage_expect(scene, cases[i].before, cases[i].anomalies);
        expect_doubt(scene, cases[i].doubt);
        stage_close(scene);
    }
}

static void a_read_before_the_writer_can_react_is_excused(void **state)
{
    static const struct {
        bool fails_at_heal;
        const char *then, *anomalies;
    } cases[] = {
        {true, "0 delete k", ""},
        {true, "0 delete mclab:cleanup; 0 delete mclab:cleanup-end", ""},
        {true, "0 set k b", "lost-invalidation@0"},
        {false, "0 delete k", "lost-invalidation@0"},
    };
    (void)state;
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        stage *scene = stage_open(NULL);
        stage_run(scene, "0 set k a; 0 !blackhole");
        lose(scene, MCL_COMMAND_DELETE);
        if (!cases[i].fails_at_heal)
            lose(scene, MCL_COMMAND_NONE);
        stage_run(scene, "0 !heal");
        if (cases[i].fails_at_heal)
            lose(scene, MCL_COMMAND_NONE);
        stage_run(scene, "0b get k; %s", cases[i].then);
        stage_expect(scene, cases[i].then, cases[i].anomalies);
        stage_close(scene);
    }
}

static void each_outage_counts_for_a_stand_in(void **state)
{
    (void)state;
    stage *scene = stage_open(NULL);
    stage_run(scene, "0 set k a; 0 !partition; 1 set k b; 1 get k");
    expect_doubt(scene, NULL);
    stage_run(scene, "0 !heal; 0 !partition; 1 get k");
    expect_doubt(scene, "unseen-writes");
    stage_close(scene);
}

static void keys_of_the_fenced_policy(void **state)
{
    (void)state;
    stage *scene = stage_open(NULL);
    stage_run(scene, "0 set k~~0123456789ab a; 0 set mclab:view 1; 0 !partition;"
                     "1 set mclab:view 2; 0 !heal; 0 get mclab:view k~~0123456789ab");
    stage_expect(scene, "after an outage", "");
    expect_doubt(scene, NULL);
    assert_ok(mcl_history_changed(stage_history(scene), "k", NULL));
    stage_run(scene, "0 get k~~0123456789ab");
    stage_expect(scene, "after a change", "stale-read@0");
    stage_close(scene);
}

static void too_many_patterns_are_owned_up_to(void **state)
{
    (void)state;
    stage *scene = stage_open(NULL);
    stage_run(scene, "0 set 5:k a");
    for (int i = 0; i < 2 * 1025; i++) {
        char pattern[16];
        snprintf(pattern, sizeof pattern, "%d:*", i / 2);
        assert_ok(mcl_history_changed(stage_history(scene), pattern, NULL));
    }
    stage_run(scene, "0 get 5:k");
    mcl_report *report = stage_check(scene);
    assert_int_equal(report->count, 1);
    assert_int_equal(report->dropped_keys, 1);
    mcl_report_free(report);
    assert_status(mcl_history_changed(stage_history(scene), NULL, NULL), MCL_INVALID);
    stage_close(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_noreply_write_counts_from_when_it_may_have_been_sent),
        cmocka_unit_test(a_read_before_the_writer_can_react_is_excused),
        cmocka_unit_test(each_outage_counts_for_a_stand_in),
        cmocka_unit_test(keys_of_the_fenced_policy),
        cmocka_unit_test(too_many_patterns_are_owned_up_to),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Exporting a history, and reading one back. */
#include <jansson.h>

#include "common/document.h"
#include "control/history_file.h"
#include "tests/unit/harness/history/stage.h"

#define HEADER "{\"format\":\"mclab-history\",\"version\":1}\n"
#define END "{\"kind\":\"report\"}\n"
#define HIT(members)                                                                               \
    "{\"sequence\":1,\"kind\":\"hit\",\"name\":\"get\",\"status\":\"ok\"," members "}\n"

/* Every kind of record and anomaly. The keys in base64 are 00 ff 22, and a newline with an ESC. */
static const char every_kind[] =
    "0 set k v1; 0 gets k; 0 !partition; 1 set k v2 60; 1 cas k v3 1; 0 !heal; 0 get k;"
    "0 ms AP8i 2 b E18446744073709551615|\xff\xfe; 1 md AP8i b; 0 mg AP8i b v; 2 md Chs= b;"
    "2 set caf\xc3\xa9\xc2\xa0\xf0\x9f\x94\x91 a-value-that-is-too-long-to-be-kept 5; !advance 9;"
    "2 get caf\xc3\xa9\xc2\xa0\xf0\x9f\x94\x91; 2 set j \"\\; 2 add j y; 2 incr n 1;"
    "1 delete mclab:cleanup; 1 delete j; 2 get j; 2 !evict j; 2 flush_all 9; 2 !restart;"
    "!send; 2 set late b; 0 ~~set late a; 2 gets late;"
    "2 !partition; 0 set late c; 2 !heal; 2 cas late d 1";

static mcl_buffer export_of(mcl_history *history)
{
    mcl_buffer text = {0};
    assert_ok(mcl_history_export(history, stage_collect, &text, NULL));
    return text;
}

static mcl_history *parse(mcl_bytes text)
{
    mcl_history *history;
    mcl_error error;
    if (control_history_parse(text, &history, &error) != MCL_OK)
        fail_msg("%s", error.message);
    return history;
}

static void it_reads_back_as_it_was(void **state)
{
    (void)state;
    stage *scene = stage_open(NULL);
    stage_run(scene, "0 get before-the-reset");
    mcl_history_reset(stage_history(scene));
    stage_run(scene, "%s", every_kind);
    stage_expect(scene, "every kind", "false-cas@1 stale-read@0 resurrected@0 lost-update@2");

    mcl_buffer first = export_of(stage_history(scene));
    for (size_t i = 0; i < mcl_buffer_size(&first); i++)
        assert_true(first.memory[i] == '\n' || (first.memory[i] >= ' ' && first.memory[i] <= '~'));
    assert_holds(first.memory, "\"key\":\"\\\\x00\\\\xff\\\"\",\"key_hex\":\"00ff22\"");
    assert_holds(first.memory, "\"key\":\"caf\\u00e9\\u00a0\\ud83d\\udd11\"");
    assert_holds(first.memory, "\"cas\":\"18446744073709551615\"");

    mcl_history *copy = parse(mcl_buffer_bytes(&first));
    mcl_buffer second = export_of(copy);
    assert_string_equal(second.memory, first.memory);
    mcl_buffer_free(&first);
    mcl_buffer_free(&second);
    mcl_history_destroy(copy);
    stage_close(scene);
}

static void one_that_dropped_records_says_so(void **state)
{
    (void)state;
    stage *scene = stage_open(&(mcl_history_config){.max_bytes = 100000});
    stage_run(scene, "0 set k a; 1 set k b; 0 get k");
    for (int i = 0; i < 2000; i++)
        stage_run(scene, "1 get k");
    mcl_report *report = stage_check(scene), *again;
    mcl_buffer text = export_of(stage_history(scene));
    assert_holds(text.memory, "\n{\"kind\":\"report\",\"anomalies\":[{\"kind\":\"stale-read\"");

    mcl_history *copy = parse(mcl_buffer_bytes(&text));
    assert_ok(mcl_history_check(copy, &again, NULL));
    assert_true(again->dropped_records > 1000);
    assert_int_equal(again->dropped_records, report->dropped_records);
    assert_int_equal(again->checked + again->dropped_records, 2003);
    assert_int_equal(again->dropped_anomalies, 1);
    mcl_report_free(again);
    mcl_report_free(report);
    mcl_history_destroy(copy);
    mcl_buffer_free(&text);
    stage_close(scene);
}

static bool refuse(void *context, const char *data, size_t size)
{
    (void)data;
    (void)size;
    return ++*(int *)context < 0;
}

static void a_writer_can_give_up(void **state)
{
    (void)state;
    stage *scene = stage_open(NULL);
    for (int i = 0; i < 2000; i++)
        stage_run(scene, "1 get k");
    int calls = 0;
    assert_status(mcl_history_export(stage_history(scene), refuse, &calls, NULL), MCL_SYSTEM_ERROR);
    assert_int_equal(calls, 1);
    stage_close(scene);
}

static void expect_version_1_findings(mcl_history *history)
{
    static const char *const kinds[] = {"false-cas", "stale-read", "resurrected", "lost-update"};
    mcl_report *report;
    assert_ok(mcl_history_check(history, &report, NULL));
    assert_int_equal(report->count, MCL_COUNT(kinds));
    for (size_t i = 0; i < MCL_COUNT(kinds); i++)
        assert_string_equal(report->items[i]->kind, kinds[i]);
    assert_true(mcl_bytes_equal(report->items[2]->key, MCL_LITERAL("\0\xff\"")));
    assert_holds(report->items[2]->explanation, "get \"\\x00\\xff\\\"\" with");
    mcl_report_free(report);

    mcl_story *story;
    assert_ok(
        mcl_history_why(history, MCL_LITERAL("caf\xc3\xa9\xc2\xa0\xf0\x9f\x94\x91"), &story, NULL));
    assert_string_equal(story->verdict, "expired");
    json_t *parsed = json_loads(story->json, 0, NULL);
    assert_string_equal(json_string_value(json_object_get(parsed, "summary")), story->summary);
    json_decref(parsed);
    mcl_story_free(story);
    mcl_history_destroy(history);
}

/* The file is an export of `every_kind` by release 0.1.0. It must never be regenerated. */
static void version_1_stays_readable(void **state)
{
    (void)state;
    const char *path = MCL_TEST_DATA "/history-v1.jsonl";
    mcl_history *history;
    assert_ok(control_history_load(path, &history, NULL));
    expect_version_1_findings(history);

    /* As PowerShell's > saves it: UTF-16 with a byte-order mark and CRLF. */
    mcl_buffer saved = {0}, wide = {0};
    assert_ok(mcl_document_load(path, SIZE_MAX / 8, &saved, NULL));
    mcl_buffer_append(&wide, MCL_LITERAL("\xff\xfe"));
    for (size_t i = 0; i < mcl_buffer_size(&saved); i++) {
        if (saved.memory[i] == '\n')
            mcl_buffer_append(&wide, MCL_LITERAL("\r\0"));
        mcl_buffer_append(&wide, (mcl_bytes){(char[]){saved.memory[i], 0}, 2});
    }
    expect_version_1_findings(parse(mcl_buffer_bytes(&wide)));
    mcl_buffer_free(&saved);
    mcl_buffer_free(&wide);
}

static void what_a_later_release_adds_is_passed_over(void **state)
{
    (void)state;
    mcl_history *history = parse(mcl_bytes_of(HEADER HIT(
        "\"node\":0,\"key\":\"k\",\"colour\":[]") "{\"kind\":\"remark\"}\n"
                                                  "{\"kind\":\"dance\",\"sequence\":2}\n"
                                                  "{\"kind\":\"clock\",\"sequence\":3}\n" END));
    assert_int_equal(mcl_history_position(history), 3);
    mcl_history_destroy(history);
}

static void a_bad_file_gets_its_cause(void **state)
{
    static const struct {
        const char *text, *message;
    } cases[] = {
        {" \n", "it is empty"},
        {"{}", "line 1 is not the header"},
        {"{\"format\":\"mclab-history\"}", "line 1 has a missing or bad \"version\""},
        {"{\"format\":\"mclab-history\",\"version\":2}", "format version 2"},
        {HEADER, "cut short after line 1"},
        {HEADER "\n{\"sequence\":", "line 3 is not a JSON object: "},
        {HEADER "[]", "line 2 is not a JSON object"},
        {HEADER "{}", "bad \"kind\""},
        {HEADER "{\"kind\":\"Store\"}", "bad \"kind\""},
        {HEADER HIT("\"node\":0,\"key\":\"k\",\"reason\":\"Absent\""), "bad \"reason\""},
        {HEADER END HEADER, "line 3 follows the report"},
        {HEADER "{\"kind\":\"clock\",\"sequence\":2}", "line 2 has record 2 where 1 should be"},
        {HEADER HIT("\"key\":\"k\""), "line 2 has a missing or bad \"node\""},
        {HEADER HIT("\"key\":\"k\",\"node\":-1"), "bad \"node\""},
        {HEADER HIT("\"key\":\"k\",\"node\":65535"), "bad \"node\""},
        {HEADER HIT("\"node\":0"), "bad \"key\""},
        {HEADER HIT("\"node\":0,\"key_hex\":\"0g\""), "bad \"key\""},
        {HEADER HIT("\"node\":0,\"key\":\"k\",\"value\":\"1234567890123456789012345\""),
         "bad \"value\""},
        {HEADER HIT("\"node\":0,\"key\":\"k\",\"flags\":4294967296"), "bad \"flags\""},
        {HEADER HIT("\"node\":0,\"key\":\"k\",\"cas\":1.5"), "bad \"cas\""},
        {HEADER HIT("\"node\":0,\"key\":\"k\",\"held\":1"), "bad \"held\""},
    };
    (void)state;
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_history *history;
        mcl_error error;
        assert_int_not_equal(control_history_parse(mcl_bytes_of(cases[i].text), &history, &error),
                             MCL_OK);
        assert_null(history);
        assert_holds(error.message, cases[i].message);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_reads_back_as_it_was),
        cmocka_unit_test(one_that_dropped_records_says_so),
        cmocka_unit_test(a_writer_can_give_up),
        cmocka_unit_test(version_1_stays_readable),
        cmocka_unit_test(what_a_later_release_adds_is_passed_over),
        cmocka_unit_test(a_bad_file_gets_its_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

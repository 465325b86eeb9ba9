#include "tests/unit/harness/history/stage.h"

static mcl_story *story_of_k(stage *scene)
{
    mcl_story *story;
    assert_ok(mcl_history_why(stage_history(scene), MCL_LITERAL("k"), &story, NULL));
    return story;
}

static void verdicts(void **state)
{
    static const struct {
        const char *script, *verdict, *words;
    } cases[] = {
        {"0 get k; 1 delete k", "never-stored", "No node has stored it"},
        {"1 set k v", "held", "on node 1 is there and never expires"},
        {"0 set k v 60; !advance 59", "held", "expires in 1 s"},
        {"0 set k v 60; !advance 60", "expired", "has not been freed yet"},
        {"0 set k v 60; !advance 65", "expired", "expired 5 s ago"},
        {"0 set k v 60; !advance 60; 0 get k", "expired", "on node 0 expired."},
        {"0 set k v 60; 0 touch k 100; !advance 60", "held", "expires in 40 s"},
        {"0 set k v 60; 0 gat 5 k; !advance 5", "expired", "expired 0 s ago"},
        {"0 set k v 60; 0 mg k T100; !advance 60", "held", "expires in 40 s"},
        {"0 set k v 2592001", "expired", "over 30 days"},
        {"0 set k v 2592001; 0 get k", "expired", "over 30 days"},
        {"0 set k v; 0 !evict k; 0 get k", "evicted", "on request"},
        {"0 set k v; 0 flush_all", "flushed", "has not been freed yet"},
        {"0 set k v; 0 flush_all; 0 get k", "flushed", "was flushed."},
        {"0 set k v; 1 flush_all", "held", ""},
        {"0 flush_all; 0 set k v", "held", ""},
        {"0 set k v 5; 0 flush_all; !advance 9", "flushed", ""},
        {"0 set k v 5; !advance 9; 0 flush_all", "expired", ""},
        {"0 set k v; 0 delete k", "deleted", "was deleted."},
        {"0 set k v; 0 md k I", "held", "marked stale"},
        {"0 set k v; 0 delete mclab:cleanup; 0 delete k", "deleted", "clean-up"},
        {"0 set k v; 0 !restart; 0 get k; 0 delete k", "lost", "restarted"},
        {"0 set k v; 0 !restart; 0 set k w", "held", ""},
        {"0 set k v; 1 get k", "wrong-node", "last asked of node 1 (#2)"},
        {"0 set k v; 1 incr k 1", "wrong-node", "on node 0 is there"},
        {"0 set k v; 1 get k; 0 get k", "held", ""},
        {"0 set k v; 1 set k v; 1 !evict k", "held", "node 0"},
        {"0 set k v; 1 delete k", "outdated", "deleted on node 1 (#2)"},
        {"0 set k v; 1 set k w; 1 !evict k", "evicted", "Node 0 still has an outdated copy"},
    };
    (void)state;
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        stage *scene = stage_open(NULL);
        stage_run(scene, "%s", cases[i].script);
        mcl_story *story = story_of_k(scene);
        if (strcmp(story->verdict, cases[i].verdict) != 0 ||
            !strstr(story->summary, cases[i].words))
            fail_msg("%s: %s", cases[i].script, story->text);
        mcl_story_free(story);
        stage_close(scene);
    }
}

/* Whenever the key was stored and asked for, the story and the node agree. */
static void a_delayed_flush_strikes_when_the_node_says(void **state)
{
    (void)state;
    for (int stored = 0; stored < 7; stored++) {
        for (int asked = 0; asked < 7; asked++) {
            stage *scene = stage_open(NULL);
            stage_run(scene, "0 flush_all 4; !advance %d; 0 set k v; !advance %d; 0 get j", stored,
                      asked);
            mcl_story *story = story_of_k(scene);
            bool hits = stage_run(scene, "0 get k")[0] == 'V';
            if (strcmp(story->verdict, hits ? "held" : "flushed") != 0)
                fail_msg("stored at %d, asked %d later: %s", stored, asked, story->text);
            mcl_story_free(story);
            stage_close(scene);
        }
    }
}

static void it_lists_what_bears_on_the_key(void **state)
{
    (void)state;
    stage *scene = stage_open(NULL);
    stage_run(scene, "0 !heal; 1 set k a 30; 0 set j x; 2 !pause; 1 !restart; 0 set k b;"
                     "!advance 5; 1 get k");
    mcl_story *story = story_of_k(scene);
    assert_string_equal(story->text,
                        "\"k\": wrong-node. It was last asked of node 1 (#8), which does not have "
                        "it. The copy on node 0 is there and never expires.\n"
                        "  The copy on node 1 was lost when the node was killed, restarted or "
                        "removed.\n"
                        "\n"
                        "  #2      node 1: set \"k\" stored \"a\" (cas 1, expires in 30 s)\n"
                        "  #5      node 1: restart, which leaves it empty\n"
                        "  #6      node 0: set \"k\" stored \"b\" (cas 2)\n"
                        "  #7      clock: advance (5)\n"
                        "  #8      node 1: get \"k\" found nothing\n");
    mcl_story_free(story);

    mcl_error error;
    assert_status(mcl_history_why(stage_history(scene), MCL_LITERAL(""), &story, &error),
                  MCL_BAD_KEY);
    assert_null(story);
    stage_close(scene);
}

static void reads_do_not_crowd_out_stores(void **state)
{
    (void)state;
    stage *scene = stage_open(NULL);
    stage_run(scene, "0 set k v");
    for (int i = 0; i < 100; i++)
        stage_run(scene, "0 get k");
    mcl_story *story = story_of_k(scene);
    assert_int_equal(story->record_count, 2);
    assert_int_equal(story->records[1]->sequence, 101);
    mcl_story_free(story);

    for (int i = 0; i < 100; i++)
        stage_run(scene, "0 get k; 1 get k");
    story = story_of_k(scene);
    assert_int_equal(story->record_count, 16);
    assert_int_equal(story->records[0]->kind, MCL_RECORD_STORE);
    mcl_story_free(story);
    stage_close(scene);
}

static void waiting_is_told_only_where_a_fault_explains_it(void **state)
{
    (void)state;
    stage *scene = stage_open(NULL);
    stage_run(scene, "1 !pause; !send; 0 ~set j a; 0 ~set k b; 1 !resume; 1 ~set k c");
    mcl_story *story = story_of_k(scene);
    assert_holds(story->text, "stored \"b\" (cas 2)\n");
    assert_holds(story->text, "stored \"c\" (cas 1), having waited since #1\n");
    mcl_story_free(story);
    stage_close(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(verdicts),
        cmocka_unit_test(waiting_is_told_only_where_a_fault_explains_it),
        cmocka_unit_test(reads_do_not_crowd_out_stores),
        cmocka_unit_test(a_delayed_flush_strikes_when_the_node_says),
        cmocka_unit_test(it_lists_what_bears_on_the_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

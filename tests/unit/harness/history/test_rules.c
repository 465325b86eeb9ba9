/* The checker's rules: for each anomaly, what raises it and what must not. */
#include "tests/unit/harness/history/stage.h"

typedef struct rule_case {
    const char *name, *script, *expected;
} rule_case;

/* Node 0 owns the key, and misses a write that node 1 takes for it. */
#define OUTAGE(write) "0 !partition; 1 " write "; 0 !heal;"
#define ON_BOTH(write) "0 " write "; 1 " write ";"
#define CLEAN(node)                                                                                \
    node " delete mclab:cleanup;" node " delete k;" node " delete mclab:cleanup-end;"

static void run_cases(const rule_case *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        stage *scene = stage_open(NULL);
        stage_run(scene, "%s", cases[i].script);
        stage_expect(scene, cases[i].name, cases[i].expected);
        stage_close(scene);
    }
}

static void stale_reads(void **state)
{
    static const rule_case cases[] = {
        {"failback", "0 set k v1;" OUTAGE("set k v2") "0 get k", "stale-read@0"},
        {"stand-in", "1 set k v2; 0 set k v3; 0 !partition; 1 get k", "stale-read@1"},
        {"no fault needed", "0 set k v1; 1 add k v2; 0 gat 5 k", "stale-read@0"},
        {"repeats", "0 set k v1; 1 set k v2; 0 get k; 2 set k v3; 0 mg k v", "stale-read@0x2"},
        {"two copies", "0 set k a; 1 set k b; 2 set k c; 1 get k; 0 get k",
         "stale-read@1 stale-read@0"},
        {"repaired afterwards", "0 set k v1; 1 set k v2; 0 get k; 0 set k v2", "stale-read@0"},
        {"newer value expired", "0 set k v1; 1 set k v2 5; !advance 9; 1 get k; 0 get k",
         "stale-read@0"},
        {"newer value lost", "0 set k v1; 1 set k v2; 1 !restart; 0 get k", "stale-read@0"},
        {"other flags", "0 set k v; 1 set k 7 0 1|v; 0 get k", "stale-read@0"},
        {"a long common prefix",
         "0 set k 012345678901234567890123456789a; 1 set k 012345678901234567890123456789b;"
         "0 get k",
         "stale-read@0"},
        {"incr", "0 set k 5;" OUTAGE("set k 9") "0 incr k 1; 0 get k", "stale-read@0x2"},
        {"an increment is lost", ON_BOTH("set k 5") OUTAGE("incr k 1") "0 incr k 1",
         "stale-read@0"},
        {"append", "0 set k a; 1 set k b; 0 append k c; 0 get k", "stale-read@0"},
        {"touch does not refresh", "0 set k a; 1 set k b; 0 touch k 9; 0 get k", "stale-read@0"},
        {"nor does a refused add", "0 set k a; 1 set k b; 0 add k c; 0 get k", "stale-read@0"},

        {"one node", "0 set k v1; 0 set k v2; 0 get k", ""},
        {"never read", "0 set k v1; 1 set k v2; 1 get k", ""},
        {"other keys", "0 set k v1; 1 set j v2; 0 get k", ""},
        {"written again", "0 set k v1; 1 set k v2; 0 set k v3; 0 get k", ""},
        {"replaced", "0 set k v1; 1 set k v2; 0 replace k v3; 0 get k", ""},
        {"back to the same value", "0 set k v1; 1 set k v2; 1 set k v1; 0 get k", ""},
        {"failed stores",
         "0 set k v; 1 replace k x; 1 append k x; 1 cas k x 1; 1 incr k 1; 0 get k", ""},
        {"refused stores", "1 set k a; 0 set k b; 1 add k c; 1 cas k d 99; 0 get k", ""},
        {"touch shows no value", "0 set k a; 1 set k b; 0 touch k 9", ""},
        {"append, never read", "0 set k a; 1 set k b; 0 append k c; 0 set k d; 0 get k", ""},
        {"counter made afresh", "0 set k 5 1; 1 set k 9; !advance 5; 0 ma k N0; 0 get k", ""},
        {"append makes it afresh", "0 set k a; 1 set k b; 0 !restart; 0 ms k 1 MA N0|c; 0 get k",
         ""},
        {"a lease is no write", "0 set k v; 1 mg k v N30; 0 get k", ""},
        {"nor a value", "1 mg k v N30; 0 set k v; 1 mg k v N30", ""},
    };
    (void)state;
    run_cases(cases, MCL_COUNT(cases));
}

static void resurrections(void **state)
{
    static const rule_case cases[] = {
        {"not found", "0 set k v;" OUTAGE("delete k") "0 get k", "resurrected@0"},
        {"found", "1 set k a; 0 set k b; 1 delete k; 0 get k", "resurrected@0"},
        {"on the stand-in", "0 set k a; 1 set k b; 0 delete k; 1 get k", "resurrected@1"},
        {"by touch", "0 set k v; 1 delete k; 0 touch k 5", "resurrected@0"},
        {"by incr", "0 set k 1; 1 md k; 0 incr k 1", "resurrected@0"},
        {"invalidated", ON_BOTH("set k v") OUTAGE("md k I") "0 get k", "resurrected@0"},
        {"stale, then deleted", "0 set k a; 1 set k b; 0 get k; 1 delete k; 0 get k",
         "stale-read@0 resurrected@0"},
        {"after clean-up ends", CLEAN("1") "0 set k v; 1 delete k; 0 get k", "resurrected@0"},
        {"beside clean-up", "0 set k v; 1 delete mclab:cleanup; 1b delete k; 0 get k",
         "resurrected@0"},
        {"a restart ends clean-up",
         "1 delete mclab:cleanup; 1 !restart; 0 set k v; 1 delete k; 0 get k", "resurrected@0"},
        {"clean-up hides nothing", "0 set k a; 1 set k b;" CLEAN("1") "0 get k", "stale-read@0"},

        {"stored again", "1 delete k; 0 set k v; 0 get k", ""},
        {"the same value again", "0 set k v; 1 delete k; 1 set k v; 0 get k", ""},
        {"refused", "1 set k a; 0 set k b; 1 md k C99; 0 get k", ""},
        {"clean-up", "0 set k a; 1 set k b;" CLEAN("0") "0 set k c;" CLEAN("1") "0 get k", ""},
        {"forgetting", ON_BOTH("set k v") "1 !evict k; 1 flush_all; 1 !restart; 0 get k", ""},
        {"served while marked stale", "0 set k v; 0 md k I; 0 mg k v; 0 get k", ""},
        {"marked on both", ON_BOTH("set k v") ON_BOTH("md k I") ON_BOTH("mg k v"), ""},
    };
    (void)state;
    run_cases(cases, MCL_COUNT(cases));
}

static void replicas(void **state)
{
    static const rule_case cases[] = {
        {"first write", "0 set k v; 0 get k; 1 set k v; 0 get k; 1 get k", ""},
        {"a read in between", ON_BOTH("set k a") "1 set k b; 0 get k; 0 set k b; 1 get k", ""},
        {"three", ON_BOTH("set k a") "2 set k a; 2 set k b; 0 get k; 1 set k b; 0 set k b", ""},
        {"one lags", "0 set k a; 0 set k b; 0 set k c; 1 set k a; 0 get k; 1 set k b; 1 set k c",
         ""},
        {"delete", ON_BOTH("set k a") "0 delete k; 1 get k; 1 delete k", ""},
        {"incr", ON_BOTH("set k 1") ON_BOTH("incr k 1") ON_BOTH("get k"), ""},
        {"incr lags", ON_BOTH("set k 1") "0 incr k 1; 0 incr k 1; 1 incr k 1; 0 get k; 1 incr k 1",
         ""},
        {"append", ON_BOTH("set k a") ON_BOTH("append k b") ON_BOTH("get k"), ""},
        {"after an old fault",
         ON_BOTH("set k a") "0 !partition; 0 !heal; 1 set k b; 0 get k; 0 set k b", ""},

        {"never catches up", ON_BOTH("set k a") "1 set k b; 0 get k", "stale-read@0"},
        {"skips a write", ON_BOTH("set k a") "1 set k b; 0 get k;" ON_BOTH("set k c"),
         "stale-read@0"},
        {"was away", ON_BOTH("set k a") OUTAGE("set k b") "0 get k; 0 set k b", "stale-read@0"},
        {"all were away", ON_BOTH("set k a") "1 set k b; !heal; 0 get k; 0 set k b",
         "stale-read@0"},
        {"then went away", ON_BOTH("set k a") "1 set k b; 0 get k; 0 !pause; 0 set k b",
         "stale-read@0"},
        {"two writers cross", "0 set k x; 0 set k y; 1 set k y; 1 set k x; 0 get k; 1 get k",
         "stale-read@0"},
    };
    (void)state;
    run_cases(cases, MCL_COUNT(cases));
}

static void tokens(void **state)
{
    static const rule_case cases[] = {
        {"failover", "0 set k a; 0 gets k; 1 set k b; 1 cas k c 1", "false-cas@1"},
        {"restart", "0 set k a; 0 gets k; 0 !restart; 0 set k b; 0 cas k c 1", "false-cas@0"},
        {"since replaced", "0 set k a; 0 gets k; 0 set k z; 0 gets k; 1 set k b; 1 cas k c 1",
         "false-cas@1"},
        {"a plain get gives none", "0 set k a; 0 gets k; 1 set k b; 1 get k; 1 cas k c 1",
         "false-cas@1"},
        {"meta", "0 ms k 1 c|a; 1 set k b; 1 ms k 1 C1|c", "false-cas@1"},
        {"meta delete", "0 set k a; 0 mg k c; 1 set k b; 1 md k C1", "false-cas@1"},
        {"told to the other writer", "0 set k a; 0 gets k; 1b ms k 1 c|b; 1 cas k c 1",
         "false-cas@1"},
        {"past 2^32",
         "0 ms k 1 E4294967297|a; 0 gets k; 1 ms k 1 E4294967297|b;"
         "1 cas k c 4294967297",
         "false-cas@1"},
        {"a write went elsewhere", "0 set k a; 0 gets k;" OUTAGE("set k b") "0 cas k c 1",
         "lost-update@0"},
        {"reported once", "0 set k a;" OUTAGE("set k b") "0 gets k; 0 cas k c 1", "stale-read@0x2"},

        {"own token", "0 set k a; 0 gets k; 0 cas k b 1", ""},
        {"refused", "0 set k a; 0 gets k; 1 set j x; 1 set k b; 1 cas k c 1", ""},
        {"read again", "0 set k a; 0 gets k; 1 set k b; 1 gets k; 1 cas k c 1", ""},
        {"pooled", "0 set k a; 0 gets k; 1 set k b; 1b gets k; 1 cas k c 1", ""},
        {"after a restart", "0 set k a; 0 gets k; 0 !restart; 0 set k b; 0 gets k; 0 cas k c 1",
         ""},
        {"from its own store", "0 set k a; 0 gets k; 1 ms k 1 c|b; 1 cas k c 1", ""},
        {"from a pooled store", "0 ms k 1 c|a; 1b ms k 1 c|b; 1 cas k c 1", ""},
        {"the twin was used", "0 set k a; 0 gets k; 0 cas k z 1; 1b ms k 1 c|b; 1 cas k c 1", ""},
        {"another key's number", "0 set j a; 0 gets j; 1 set k b; 1 cas k c 1", ""},
        {"its own number, given twice",
         "0 ms k 1 E5|a; 0 gets k; 1 ms k 1 E5|b; 1 gets k; 1 ms k 1 E5|c; 1 cas k d 5", ""},
        {"a lease's token", "0 set k a; 0 gets k; 1 mg k c N30; 1b ms k 1 C1|b", ""},
        {"an older token, marked stale",
         "0 set k a; 0 gets k; 1 set j x; 1 set k b; 1 ms k 1 C1 I|c", ""},
        {"replicated", ON_BOTH("set k a") ON_BOTH("gets k") ON_BOTH("cas k b 1"), ""},
    };
    (void)state;
    run_cases(cases, MCL_COUNT(cases));
}

static void late_requests(void **state)
{
    static const rule_case cases[] = {
        {"a late write is read", "!send; 1 set k b; 0 ~~set k a; 0 get k", "stale-read@0"},
        {"after a delete", "!send; 1 delete k; 0 ~~set k a; 0 get k", "resurrected@0"},
        {"on the same node", "!send; 0b set k b; 0 ~~set k a; 0 get k", "stale-read@0"},
        {"already stale when sent", "0 set k a; 1 set k b; !send; 0 ~get k", "stale-read@0"},
        {"a slow write still counts", "1 set k a; !send; 0 ~set k b; 1 get k", "stale-read@1"},

        {"a late write outdates nothing", "!send; 1 set k b; 0 ~~set k a; 1 get k", ""},
        {"nor does a late delete", "!send; 1 set k b; 0 ~~delete k; 1 get k", ""},
        {"it was never acknowledged", "1 set k a; !send; 0 ~~set k b; 1 get k; 0 get k", ""},
        {"it was retried", "!send; 1 set k a; 0 ~~set k a; 0 get k", ""},
        {"its client still waits", "!send; 1 set k b; 0 ~set k a; 0 get k; 1 get k", ""},
        {"a slow write restores it", "0 set k a; !send; 1 set k b; 2 ~set k a; 0 get k", ""},
        {"a read overlaps the write", "0 set k a; !send; 1 set k b; 0 ~get k", ""},
        {"nobody hears the answer", "0 set k a; 1 set k b; !send; 0 ~~get k", ""},
    };
    (void)state;
    run_cases(cases, MCL_COUNT(cases));
}

static void an_anomaly_explains_itself(void **state)
{
    (void)state;
    stage *scene = stage_open(NULL);
    stage_run(scene, "0 !pause; 0 set k v1; 2 !partition; 0 !partition; 1 set k v2 60; 1 get j;"
                     "0 !heal; 0 get k");
    mcl_report *report = stage_check(scene);
    stage_close(scene);
    assert_string_equal(report->text,
                        "stale-read: Node 0 answered get \"k\" with \"v1\", although it had been "
                        "replaced by \"v2\" on node 1 (#5).\n"
                        "  #2      node 0: set \"k\" stored \"v1\" (cas 1)\n"
                        "  #4      node 0: partition\n"
                        "  #5      node 1: set \"k\" stored \"v2\" (cas 1, expires in 60 s)\n"
                        "  #7      node 0: heal\n"
                        "  #8      node 0: get \"k\" found \"v1\" (cas 1)\n"
                        "\n"
                        "1 anomaly in 8 records.\n");
    assert_bytes(report->items[0]->key, "k");
    assert_int_equal(report->items[0]->sequence, 8);
    mcl_report_free(report);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stale_reads),   cmocka_unit_test(resurrections),
        cmocka_unit_test(replicas),      cmocka_unit_test(tokens),
        cmocka_unit_test(late_requests), cmocka_unit_test(an_anomaly_explains_itself),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

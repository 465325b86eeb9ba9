/* Seeded random runs. The oracle keeps every step and searches them all again for each answer;
 * it shares nothing with the checker, and sees only requests and replies. */
#include <stdio.h>
#include <stdlib.h>

#include "common/random.h"
#include "tests/unit/harness/history/stage.h"

enum {
    SEEDS = 300,
    STEPS = 80,
    KEYS = 2
};

typedef enum effect {
    NOTHING,
    STORED,
    APPENDED,
    DELETED,
    GAVE_TOKEN
} effect;

typedef struct step {
    effect effect;
    int node, key, incarnation;
    unsigned long token;
} step;

typedef struct model {
    mcl_random random;
    stage *scene;
    step steps[STEPS];
    int count;
    int incarnations[STAGE_NODES];
} model;

/* What the last write elsewhere did, since this node's value was last stored whole. */
static effect overtaken_by(const model *run, const step *now)
{
    effect last = NOTHING;
    for (const step *past = &run->steps[run->count]; past-- > run->steps;) {
        if (past->key != now->key || past->effect == NOTHING || past->effect == GAVE_TOKEN)
            continue;
        if (past->node == now->node && past->effect == STORED)
            break;
        if (past->node != now->node && last == NOTHING)
            last = past->effect;
    }
    return last;
}

static bool node_gave_token(const model *run, const step *now, unsigned long token)
{
    for (const step *past = run->steps; past < &run->steps[run->count]; past++)
        if (past->effect == GAVE_TOKEN && past->key == now->key && past->token == token &&
            past->node == now->node && past->incarnation == now->incarnation)
            return true;
    return false;
}

/* One of the last few that any node gave for the key, or 0. */
static unsigned long recent_token(model *run, int key)
{
    uint32_t skip = mcl_random_below(&run->random, 3);
    for (const step *past = &run->steps[run->count]; past-- > run->steps;)
        if (past->effect == GAVE_TOKEN && past->key == key && skip-- == 0)
            return past->token;
    return 0;
}

static const char *read_key(model *run, step *now)
{
    bool gets = mcl_random_below(&run->random, 3) > 0;
    const char *reply = stage_run(run->scene, "%d get%s k%d", now->node, gets ? "s" : "", now->key);
    if (reply[0] != 'V')
        return NULL;
    if (gets) {
        now->effect = GAVE_TOKEN;
        now->token = strtoul(strrchr(reply, ' '), NULL, 10);
    }
    effect cause = overtaken_by(run, now);
    return cause == NOTHING ? NULL : cause == DELETED ? "resurrected" : "stale-read";
}

static const char *swap_key(model *run, step *now)
{
    unsigned long token = recent_token(run, now->key);
    if (stage_run(run->scene, "%d cas k%d v%d %lu", now->node, now->key, run->count, token)[0] !=
        'S')
        return NULL;
    now->effect = STORED;
    if (!node_gave_token(run, now, token))
        return "false-cas";
    return overtaken_by(run, now) == NOTHING ? NULL : "lost-update";
}

static void change_key(model *run, step *now)
{
    static const char *const stores[] = {"set", "set", "set", "add", "replace", "append"};
    uint32_t choice = mcl_random_below(&run->random, MCL_COUNT(stores) + 5);
    if (choice < MCL_COUNT(stores)) {
        if (stage_run(run->scene, "%d %s k%d v%d %d", now->node, stores[choice], now->key,
                      run->count, run->count % 4 ? 0 : 5)[0] == 'S')
            now->effect = stores[choice][1] == 'p' ? APPENDED : STORED;
    } else if (choice == MCL_COUNT(stores)) {
        stage_run(run->scene, "%d delete k%d", now->node, now->key);
        now->effect = DELETED;
    } else if (choice == MCL_COUNT(stores) + 1) {
        stage_run(run->scene, "%d %s; !advance 3", now->node, now->key ? "flush_all" : "version");
    } else if (choice == MCL_COUNT(stores) + 2) {
        stage_run(run->scene, "%db delete mclab:cleanup; %db delete k%d", now->node, now->node,
                  now->key);
    } else {
        stage_run(run->scene, "%d !restart", now->node);
        run->incarnations[now->node]++;
    }
}

/* Every node has a fault before every step, so no finding is provisional. Returns the anomaly
 * that the step should raise. */
static const char *take_step(model *run)
{
    step *now = &run->steps[run->count];
    now->node = (int)mcl_random_below(&run->random, STAGE_NODES);
    now->key = (int)mcl_random_below(&run->random, KEYS);
    now->incarnation = run->incarnations[now->node];
    stage_run(run->scene, "%d !heal", now->node);
    uint32_t choice = mcl_random_below(&run->random, 10);
    if (choice < 4) {
        change_key(run, now);
        return NULL;
    }
    return choice < 8 ? read_key(run, now) : swap_key(run, now);
}

static uint64_t wrong_answers(const mcl_report *report, const char *kind)
{
    uint64_t count = 0;
    for (size_t i = 0; i < report->count; i++)
        if (!kind || strcmp(report->items[i]->kind, kind) == 0)
            count += report->items[i]->count;
    return count;
}

static void agrees_with_the_oracle(void **state)
{
    static const char *const kinds[] = {"stale-read", "resurrected", "false-cas", "lost-update"};
    uint64_t raised[MCL_COUNT(kinds)] = {0};
    (void)state;
    for (int seed = 0; seed < SEEDS; seed++) {
        model run = {.random = {(uint64_t)seed}, .scene = stage_open(NULL)};
        mcl_report *before = stage_check(run.scene);
        for (; run.count < STEPS; run.count++) {
            const char *kind = take_step(&run);
            mcl_report *after = stage_check(run.scene);
            /* A lost update is counted with the stale read of the same copy, if there was one. */
            const char *counted = kind && strcmp(kind, "lost-update") == 0 ? NULL : kind;
            if (wrong_answers(after, NULL) - wrong_answers(before, NULL) != (kind != NULL) ||
                wrong_answers(after, counted) - wrong_answers(before, counted) != (kind != NULL))
                fail_msg("seed %d, step %d: expected %s, after\n%s", seed, run.count,
                         kind ? kind : "nothing", after->text);
            mcl_report_free(before);
            before = after;
        }
        for (size_t i = 0; i < MCL_COUNT(kinds); i++)
            raised[i] += wrong_answers(before, kinds[i]);
        mcl_report_free(before);
        stage_close(run.scene);
    }
    for (size_t i = 0; i < MCL_COUNT(kinds); i++)
        assert_true(raised[i] >= 10);
}

static void make_writes(mcl_random *random, char writes[][24])
{
    static const char *const commands[] = {"set", "set", "append", "incr", "delete"};
    snprintf(writes[0], sizeof writes[0], "set k 1");
    for (int i = 1; i < STEPS; i++) {
        /* Appending after a set keeps the number short enough to be incremented. */
        const char *command = commands[mcl_random_below(random, MCL_COUNT(commands))];
        if (command[0] == 'a' && writes[i - 1][0] != 's')
            command = "set";
        if (command[0] == 'd')
            snprintf(writes[i], sizeof writes[i], "delete k");
        else
            snprintf(writes[i], sizeof writes[i], "%s k %u", command, mcl_random_below(random, 9));
    }
}

/* Each node gets the same writes at its own pace, and is read at random. */
static void replicas_that_lag_raise_nothing(void **state)
{
    (void)state;
    for (int seed = 0; seed < SEEDS; seed++) {
        mcl_random random = {(uint64_t)seed};
        char writes[STEPS][24], name[24];
        make_writes(&random, writes);
        stage *scene = stage_open(NULL);
        int done[STAGE_NODES] = {0};
        for (int left = STEPS * STAGE_NODES; left > 0;) {
            uint32_t node = mcl_random_below(&random, STAGE_NODES);
            if (mcl_random_below(&random, 2)) {
                stage_run(scene, "%u get k", node);
            } else if (done[node] < STEPS) {
                stage_run(scene, "%u %s", node, writes[done[node]++]);
                left--;
            }
        }
        snprintf(name, sizeof name, "seed %d", seed);
        stage_run(scene, "0 get k; 1 get k; 2 get k");
        stage_expect(scene, name, "");
        stage_close(scene);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(agrees_with_the_oracle),
        cmocka_unit_test(replicas_that_lag_raise_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

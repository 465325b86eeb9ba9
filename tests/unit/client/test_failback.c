/* Outages, one story at a time. test_model.c mixes them at random. */
#include <stdio.h>

#include "tests/unit/client/scene.h"

static const mcl_failback safe_policies[] = {MCL_FAILBACK_REPLAY, MCL_FAILBACK_FLUSH};

/* Sets a key on node 0, cuts that off, and sets the key again. */
static scene_key write_across_an_outage(client_scene *scene)
{
    scene_key key = scene_key_on(scene, 0, "k");
    assert_ok(scene_set(scene->client, key.text, "v1"));
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_ok(scene_set(scene->client, key.text, "v2"));
    assert_get(scene->client, key.text, "v2");
    return key;
}

static void each_policy_cleans_what_it_should(void **state)
{
    const struct {
        mcl_client_options options;
        const char *written, *untouched, *on_stand_in;
    } cases[] = {
        {{.failback = MCL_FAILBACK_NAIVE}, "v1", "warm", "warm"},
        {{.failback = MCL_FAILBACK_REPLAY}, NULL, "warm", "warm"},
        {{.failback = MCL_FAILBACK_FLUSH}, NULL, NULL, "warm"},
        {{.failback = MCL_FAILBACK_REPLAY, .journal_limit = 2}, NULL, "warm", "warm"},
        {{.failback = MCL_FAILBACK_REPLAY, .journal_limit = 1}, NULL, NULL, "warm"},
    };
    client_scene *scene = *state;
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_client *client = scene_restart(scene, cases[i].options);
        scene_key untouched = scene_key_on(scene, 0, "u"), second = scene_key_on(scene, 0, "s");
        assert_ok(scene_set(client, untouched.text, "warm"));
        scene_key key = write_across_an_outage(scene);
        assert_ok(scene_set(client, second.text, "v2"));
        scene_key neighbour = scene_key_on(scene, scene_where(scene, second.text), "n");
        assert_ok(scene_set(client, neighbour.text, "warm"));

        scene_heal(scene, 0);
        assert_int_equal(scene_where(scene, key.text), 0);
        if (!cases[i].written)
            assert_int_equal(scene_holders(scene, key.text) | scene_holders(scene, second.text), 0);
        assert_get(client, key.text, cases[i].written);
        assert_get(client, untouched.text, cases[i].untouched);
        assert_get(client, neighbour.text, cases[i].on_stand_in);
    }
}

static void a_long_journal_is_replayed(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){0});
    static char names[6000][8];
    static mcl_key_value items[MCL_COUNT(names)];
    for (size_t i = 0; i < MCL_COUNT(names); i++) {
        snprintf(names[i], sizeof names[i], "%zu", i);
        items[i] = (mcl_key_value){mcl_text(names[i]), mcl_text("v"), 0};
    }
    assert_ok(mcl_client_set_many(client, items, MCL_COUNT(items), NULL, NULL, NULL));
    uint64_t owned = scene_info(scene, 0).items;
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_ok(mcl_client_set_many(client, items, MCL_COUNT(items), NULL, NULL, NULL));
    assert_int_equal(scene_status(scene, 0).stale_keys, owned);
    assert_int_equal(scene_status(scene, 1).stand_in_keys + scene_status(scene, 2).stand_in_keys,
                     owned);

    scene_heal(scene, 0);
    assert_int_equal(scene_info(scene, 0).items, 0);
    assert_int_equal(scene_info(scene, 1).items + scene_info(scene, 2).items,
                     MCL_COUNT(items) - owned);
    for (uint32_t node = 0; node < 3; node++)
        assert_int_equal(
            scene_status(scene, node).stale_keys + scene_status(scene, node).stand_in_keys, 0);
}

static void stand_in_copies_have_a_capped_life(void **state)
{
    const struct {
        uint32_t cap_s;
        int64_t asked_s, life_s;
    } cases[] = {{0, 0, 60}, {0, 10, 10}, {0, 4000000, 60}, {5, 10, 5}, {UINT32_MAX, 900, 900}};
    client_scene *scene = *state;
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    for (size_t i = 0; i < 2 * MCL_COUNT(cases); i++) {
        mcl_client *client =
            scene_connect(scene, (mcl_client_options){.stand_in_ttl_s = cases[i / 2].cap_s});
        scene_key key = scene_key_on(scene, 0, "k");
        mcl_call_options call = {.size = sizeof call, .ttl_s = cases[i / 2].asked_s};
        assert_ok(mcl_client_set(client, mcl_text(key.text), mcl_text("v"), &call, NULL));
        if (i % 2)
            assert_ok(mcl_client_touch(client, mcl_text(key.text), &call, NULL));
        scene_advance(scene, (cases[i / 2].life_s - 1) * 1000);
        assert_get(client, key.text, "v");
        scene_advance(scene, 1000);
        assert_get(client, key.text, NULL);
    }
}

static void a_stand_in_that_is_down_at_clean_up_is_cleaned_later(void **state)
{
    client_scene *scene = *state;
    for (size_t i = 0; i < MCL_COUNT(safe_policies); i++) {
        mcl_client *client =
            scene_restart(scene, (mcl_client_options){.failback = safe_policies[i]});
        scene_key key = write_across_an_outage(scene);
        uint32_t stand_in = scene_where(scene, key.text);
        scene_act(scene, stand_in, MCL_ACTION_PARTITION);
        scene_heal(scene, 0);
        assert_int_equal(scene_where(scene, key.text), 0);
        assert_ok(scene_set(client, key.text, "v3"));
        scene_act(scene, 0, MCL_ACTION_PARTITION);
        scene_heal(scene, stand_in);
        assert_get(client, key.text, NULL);
        assert_int_equal(scene_where(scene, key.text), stand_in);
    }
}

static void a_node_whose_clean_up_fails_stays_out(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){0});
    scene_key key = write_across_an_outage(scene);
    scene_add_fault(scene, 0, (mcl_fault){.kind = MCL_FAULT_ERROR, .command = MCL_COMMAND_DELETE});
    scene_act(scene, 0, MCL_ACTION_HEAL);
    mcl_error error;
    assert_status(mcl_client_recover(client, &error), MCL_UNAVAILABLE);
    assert_mentions(error, "clean-up");
    assert_get(client, key.text, "v2");
    scene_clear_faults(scene);
    assert_ok(mcl_client_recover(client, NULL));
    assert_get(client, key.text, NULL);
}

static void a_ring_may_move_keys_between_healthy_nodes(void **state)
{
    client_scene *scene = *state;
    char servers[300];
    snprintf(servers, sizeof servers, "a=%s:10 b=%s:1 c=%s:3", scene->address[0], scene->address[1],
             scene->address[2]);
    mcl_client *client =
        scene_connect(scene, (mcl_client_options){.servers = servers, .placement = "ketama"});
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_get(client, scene_key_on(scene, 0, "k").text, NULL);
    char key[16];
    for (int i = 0;
         i == 0 || scene_home(scene, key) == 0 || scene_home(scene, key) == scene_where(scene, key);
         i++) {
        assert_true(i < 10000);
        snprintf(key, sizeof key, "k%d", i);
    }
    scene_heal(scene, 0);

    assert_ok(scene_set(client, key, "v1"));
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_get(client, scene_key_on(scene, 0, "k").text, NULL);
    assert_ok(scene_set(client, key, "v2"));
    scene_heal(scene, 0);
    assert_get(client, key, NULL);
}

static scene_key time_out_a_write(client_scene *scene, mcl_client_options options)
{
    options.io_timeout_ms = 3 * SCENE_HASTY_MS;
    scene_restart(scene, options);
    scene_key key = scene_key_on(scene, 0, "k");
    scene_add_fault(scene, 0,
                    (mcl_fault){.kind = MCL_FAULT_DELAY,
                                .command = MCL_COMMAND_SET,
                                .count = 1,
                                .delay_ms = 600 * 1000});
    assert_ok(scene_set(scene->client, key.text, "late"));
    assert_ok(mcl_client_recover(scene->client, NULL));
    return key;
}

static void a_write_that_lands_late_is_never_read(void **state)
{
    client_scene *scene = *state;
    scene_key key = time_out_a_write(scene, (mcl_client_options){.failback = MCL_FAILBACK_NAIVE});
    assert_ok(scene_set(scene->client, key.text, "newer"));
    scene_clear_faults(scene);
    assert_get(scene->client, key.text, "late");

    for (size_t i = 0; i < MCL_COUNT(safe_policies); i++) {
        key = time_out_a_write(scene, (mcl_client_options){.failback = safe_policies[i]});
        assert_int_equal(scene_where(scene, scene_key_on(scene, 0, "other").text), 0);
        assert_ok(scene_set(scene->client, key.text, "newer"));
        scene_clear_faults(scene);
        assert_true(scene_holders(scene, key.text) & 1);
        assert_get(scene->client, key.text, "newer");
        assert_ok(mcl_client_recover(scene->client, NULL));
        assert_int_equal(scene_where(scene, key.text), 0);
        assert_int_equal(scene_holders(scene, key.text), 0);
    }
}

static void a_late_write_is_not_awaited_for_ever(void **state)
{
    client_scene *scene = *state;
    scene_key key = time_out_a_write(scene, (mcl_client_options){.late_write_ms = 5000});
    scene_advance(scene, 4999);
    mcl_client_upkeep(scene->client);
    assert_int_not_equal(scene_where(scene, key.text), 0);
    scene_advance(scene, 1);
    mcl_client_upkeep(scene->client);
    assert_int_equal(scene_where(scene, key.text), 0);
}

static mcl_status send_once(mcl_client *client, mcl_command command, const char *name)
{
    mcl_bytes key = mcl_text(name), value = mcl_text("2");
    mcl_cas_token token = scene_token(client, name);
    switch (command) {
    case MCL_COMMAND_INCR:
        return mcl_client_incr(client, key, 1, NULL, NULL, NULL);
    case MCL_COMMAND_APPEND:
        return mcl_client_append(client, key, value, NULL, NULL);
    case MCL_COMMAND_ADD:
        return mcl_client_add(client, key, value, NULL, NULL);
    default:
        return mcl_client_cas(client, key, value, &token, NULL, NULL);
    }
}

static void what_may_have_been_applied_is_not_sent_again(void **state)
{
    const mcl_command commands[] = {MCL_COMMAND_INCR, MCL_COMMAND_APPEND, MCL_COMMAND_ADD,
                                    MCL_COMMAND_CAS};
    client_scene *scene = *state;
    for (size_t i = 0; i < MCL_COUNT(commands); i++) {
        mcl_client *client = scene_restart(scene, (mcl_client_options){0});
        scene_key key = scene_key_on(scene, 0, "k");
        assert_ok(scene_set(client, key.text, "1"));
        scene_add_fault(scene, 0,
                        (mcl_fault){.kind = MCL_FAULT_LOSE_REPLY, .command = commands[i]});
        assert_status(send_once(client, commands[i], key.text), MCL_OUTCOME_UNKNOWN);
        assert_int_equal(scene_info(scene, 0).total_connections, 1);
        assert_int_equal(scene_info(scene, 1).bytes_read + scene_info(scene, 2).bytes_read, 0);
        assert_ok(mcl_client_recover(client, NULL));
        assert_get(client, key.text, NULL);
    }
}

static void what_was_never_sent_goes_to_the_stand_in(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){0});
    scene_key key = scene_key_on(scene, 0, "k");
    assert_ok(scene_set(client, key.text, "1"));
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_status(mcl_client_incr(client, mcl_text(key.text), 1, NULL, NULL, NULL), MCL_MISS);
}

static mcl_status swap(mcl_client *client, const char *key, const mcl_cas_token *token)
{
    return mcl_client_cas(client, mcl_text(key), mcl_text("lost update"), token, NULL, NULL);
}

/* The client never sees this restart: its only connection has been closed for being idle. */
static void a_token_does_not_survive_an_unseen_restart(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){.max_idle_ms = 10});
    scene_key key = scene_key_on(scene, 0, "k");
    assert_ok(scene_set(client, key.text, "mine"));
    mcl_cas_token token = scene_token(client, key.text);
    scene_advance(scene, 1000);
    mcl_client_upkeep(client);
    scene_act(scene, 0, MCL_ACTION_RESTART);
    assert_ok(scene_set(client, key.text, "theirs"));
    assert_int_equal(scene_token(client, key.text).cas, token.cas);
    assert_int_equal(scene_status(scene, 0).outages, 0);
    assert_status(swap(client, key.text, &token), MCL_CONFLICT);
}

static void a_token_is_only_good_where_it_came_from(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){0});
    scene_key key = scene_key_on(scene, 0, "k");
    assert_ok(scene_set(client, key.text, "mine"));
    mcl_cas_token token = scene_token(client, key.text);

    client = scene_connect(scene, (mcl_client_options){0});
    mcl_cas_token second = scene_token(client, key.text);
    assert_status(swap(client, key.text, &token), MCL_CONFLICT);

    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_ok(scene_set(client, key.text, "theirs"));
    assert_int_equal(scene_token(client, key.text).cas, second.cas);
    assert_status(swap(client, key.text, &second), MCL_CONFLICT);
}

static void without_failover_keys_fail_and_stay(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){.no_failover = true});
    scene_key key = scene_key_on(scene, 0, "k");
    assert_ok(scene_set(client, key.text, "v1"));
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    mcl_error error;
    assert_status(mcl_client_exists(client, mcl_text(key.text), NULL, &error), MCL_UNAVAILABLE);
    assert_mentions(error, scene->address[0]);
    assert_status(scene_set(client, key.text, "v2"), MCL_UNAVAILABLE);
    assert_ok(scene_set(client, scene_key_on(scene, 1, "k").text, "v"));
    assert_int_equal(scene_holders(scene, key.text), 1);
    scene_heal(scene, 0);
    assert_get(client, key.text, NULL);
}

static void without_failback_a_node_waits_to_be_recovered(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){.no_failback = true});
    write_across_an_outage(scene);
    scene_act(scene, 0, MCL_ACTION_HEAL);
    scene_advance(scene, 3600 * 1000);
    mcl_client_upkeep(client);
    assert_int_equal(scene_status(scene, 0).state, MCL_HEALTH_DOWN);
    assert_ok(mcl_client_recover(client, NULL));
}

static void a_key_that_moves_back_leaves_its_past_behind(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){0});
    scene_key key = scene_key_on(scene, 2, "k"), still = scene_key_on(scene, 0, "s");
    char entry[80];
    snprintf(entry, sizeof entry, "n2=%s", scene->address[2]);
    assert_ok(scene_set(client, still.text, "warm"));
    for (int i = 0; i < 3; i++) {
        assert_ok(scene_set(client, key.text, "before"));
        assert_ok(mcl_client_remove_node(client, NULL, "n2", NULL));
        assert_get(client, key.text, NULL);
        assert_ok(scene_set(client, key.text, "between"));
        assert_ok(mcl_client_add_nodes(client, NULL, entry, NULL));
        assert_get(client, key.text, NULL);
        assert_ok(scene_set(client, key.text, "after"));
        assert_get(client, key.text, "after");
    }
    assert_get(client, still.text, "warm");
    assert_status(mcl_client_add_nodes(client, NULL, entry, NULL), MCL_INVALID);
    assert_status(mcl_client_remove_node(client, NULL, "n7", NULL), MCL_INVALID);
}

/* The old value is from an earlier run of the program, when node 2 had not joined yet. */
static void a_former_owner_is_cleaned_of_what_another_client_left(void **state)
{
    client_scene *scene = *state;
    scene_connect(scene, (mcl_client_options){0});
    scene_key key = scene_key_on(scene, 2, "k"), still = scene_key_on(scene, 0, "s");
    char first_two[160], entry[80];
    snprintf(first_two, sizeof first_two, "n0=%s n1=%s", scene->address[0], scene->address[1]);
    snprintf(entry, sizeof entry, "n2=%s", scene->address[2]);
    for (int removed = 0; removed < 2; removed++) {
        mcl_client *client = scene_restart(scene, (mcl_client_options){.servers = first_two});
        assert_ok(scene_set(client, key.text, "old"));
        assert_ok(scene_set(client, still.text, "warm"));

        client = scene_connect(scene, (mcl_client_options){.servers = first_two});
        for (int i = 0; i < 20; i++) /* more than are remembered, and no reason to flush */
            assert_ok(mcl_client_add_nodes(client, NULL, i ? "" : entry, NULL));
        assert_ok(scene_set(client, key.text, "new"));
        if (removed)
            assert_ok(mcl_client_remove_node(client, NULL, "n2", NULL));
        else
            scene_act(scene, 2, MCL_ACTION_PARTITION);
        assert_get(client, key.text, NULL);
        assert_get(client, still.text, "warm");
    }
}

static void more_layouts_than_are_remembered(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){0});
    scene_key key = scene_key_on(scene, 2, "k");
    assert_ok(scene_set(client, key.text, "old"));
    assert_ok(mcl_client_remove_node(client, NULL, "n2", NULL));
    for (int i = 0; i < 20; i++) {
        assert_ok(scene_set(client, key.text, "new"));
        assert_ok(mcl_client_add_nodes(client, NULL, "", NULL));
    }
    char entry[80];
    snprintf(entry, sizeof entry, "n2=%s", scene->address[2]);
    assert_ok(mcl_client_add_nodes(client, NULL, entry, NULL));
    assert_get(client, key.text, NULL);
}

static void another_client_reads_stale_data_until_the_writer_probes(void **state)
{
    client_scene *scene = *state;
    mcl_client *writer = scene_connect(scene, (mcl_client_options){0}), *reader;
    mcl_client_options options = scene_options(scene, (mcl_client_options){.manual_upkeep = true});
    assert_ok(mcl_client_create(&options, &reader, NULL));
    scene_key key = write_across_an_outage(scene);
    scene_act(scene, 0, MCL_ACTION_HEAL);
    scene_advance(scene, 999);
    mcl_client_upkeep(writer);
    assert_get(writer, key.text, "v2");
    assert_get(reader, key.text, "v1");
    scene_advance(scene, 1);
    mcl_client_upkeep(writer);
    assert_get(reader, key.text, NULL);
    mcl_client_destroy(reader);
}

/* The other limit of the promise that separate clients bring. */
static void another_clients_stand_in_copy_is_read_until_it_expires(void **state)
{
    client_scene *scene = *state;
    scene_connect(scene, (mcl_client_options){0});
    scene_key key = write_across_an_outage(scene);
    mcl_client *successor = scene_connect(scene, (mcl_client_options){0});
    scene_act(scene, 0, MCL_ACTION_HEAL);
    assert_ok(scene_set(successor, key.text, "v3"));
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_get(successor, key.text, "v2");
    scene_advance(scene, 60 * 1000);
    assert_get(successor, key.text, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scene_test(each_policy_cleans_what_it_should),
        scene_test(a_long_journal_is_replayed),
        scene_test(stand_in_copies_have_a_capped_life),
        scene_test(a_stand_in_that_is_down_at_clean_up_is_cleaned_later),
        scene_test(a_node_whose_clean_up_fails_stays_out),
        scene_test(a_ring_may_move_keys_between_healthy_nodes),
        scene_test(a_write_that_lands_late_is_never_read),
        scene_test(a_late_write_is_not_awaited_for_ever),
        scene_test(what_may_have_been_applied_is_not_sent_again),
        scene_test(what_was_never_sent_goes_to_the_stand_in),
        scene_test(a_token_does_not_survive_an_unseen_restart),
        scene_test(a_token_is_only_good_where_it_came_from),
        scene_test(without_failover_keys_fail_and_stay),
        scene_test(without_failback_a_node_waits_to_be_recovered),
        scene_test(a_key_that_moves_back_leaves_its_past_behind),
        scene_test(a_former_owner_is_cleaned_of_what_another_client_left),
        scene_test(more_layouts_than_are_remembered),
        scene_test(another_client_reads_stale_data_until_the_writer_probes),
        scene_test(another_clients_stand_in_copy_is_read_until_it_expires),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

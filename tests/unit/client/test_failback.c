/* Outages, one story at a time. test_model.c mixes them at random. */
#include <stdio.h>

#include "tests/unit/client/bed.h"

static const mcl_failback safe_policies[] = {MCL_FAILBACK_REPLAY, MCL_FAILBACK_FLUSH};

/* Sets a key on node 0, cuts that off, and sets the key again. */
static bed_key write_across_an_outage(client_bed *bed)
{
    bed_key key = bed_key_on(bed, 0, "k");
    assert_ok(bed_set(bed->client, key.text, "v1"));
    bed_act(bed, 0, MCL_ACTION_PARTITION);
    assert_ok(bed_set(bed->client, key.text, "v2"));
    assert_get(bed->client, key.text, "v2");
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
        {{.failback = MCL_FAILBACK_REPLAY, .journal_limit = 1}, NULL, NULL, NULL},
    };
    client_bed *bed = *state;
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_client *client = bed_restart(bed, cases[i].options);
        bed_key untouched = bed_key_on(bed, 0, "u"), second = bed_key_on(bed, 0, "s");
        assert_ok(bed_set(client, untouched.text, "warm"));
        bed_key key = write_across_an_outage(bed);
        assert_ok(bed_set(client, second.text, "v2"));
        bed_key neighbour = bed_key_on(bed, bed_where(bed, second.text), "n");
        assert_ok(bed_set(client, neighbour.text, "warm"));

        bed_heal(bed, 0);
        assert_int_equal(bed_where(bed, key.text), 0);
        if (!cases[i].written)
            assert_int_equal(bed_holders(bed, key.text) | bed_holders(bed, second.text), 0);
        assert_get(client, key.text, cases[i].written);
        assert_get(client, untouched.text, cases[i].untouched);
        assert_get(client, neighbour.text, cases[i].on_stand_in);
    }
}

static void a_long_journal_is_replayed(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){0});
    static char names[6000][8];
    static mcl_key_value items[MCL_COUNT(names)];
    for (size_t i = 0; i < MCL_COUNT(names); i++) {
        snprintf(names[i], sizeof names[i], "%zu", i);
        items[i] = (mcl_key_value){mcl_text(names[i]), mcl_text("v"), 0};
    }
    assert_ok(mcl_client_set_many(client, items, MCL_COUNT(items), NULL, NULL, NULL));
    uint64_t owned = bed_info(bed, 0).items;
    bed_act(bed, 0, MCL_ACTION_PARTITION);
    assert_ok(mcl_client_set_many(client, items, MCL_COUNT(items), NULL, NULL, NULL));
    assert_int_equal(bed_status(bed, 0).stale_keys, owned);
    assert_int_equal(bed_status(bed, 1).stand_in_keys + bed_status(bed, 2).stand_in_keys, owned);

    bed_heal(bed, 0);
    assert_int_equal(bed_info(bed, 0).items, 0);
    assert_int_equal(bed_info(bed, 1).items + bed_info(bed, 2).items, MCL_COUNT(items) - owned);
    for (uint32_t node = 0; node < 3; node++)
        assert_int_equal(bed_status(bed, node).stale_keys + bed_status(bed, node).stand_in_keys, 0);
}

static void stand_in_copies_have_a_capped_life(void **state)
{
    const struct {
        uint32_t cap_s;
        int64_t asked_s, life_s;
    } cases[] = {{0, 0, 60}, {0, 10, 10}, {0, 4000000, 60}, {5, 10, 5}, {UINT32_MAX, 900, 900}};
    client_bed *bed = *state;
    bed_act(bed, 0, MCL_ACTION_PARTITION);
    for (size_t i = 0; i < 2 * MCL_COUNT(cases); i++) {
        mcl_client *client =
            bed_connect(bed, (mcl_client_options){.stand_in_ttl_s = cases[i / 2].cap_s});
        bed_key key = bed_key_on(bed, 0, "k");
        mcl_call_options call = {.size = sizeof call, .ttl_s = cases[i / 2].asked_s};
        assert_ok(mcl_client_set(client, mcl_text(key.text), mcl_text("v"), &call, NULL));
        if (i % 2)
            assert_ok(mcl_client_touch(client, mcl_text(key.text), &call, NULL));
        bed_advance(bed, (cases[i / 2].life_s - 1) * 1000);
        assert_get(client, key.text, "v");
        bed_advance(bed, 1000);
        assert_get(client, key.text, NULL);
    }
}

static void a_stand_in_that_is_down_at_clean_up_is_cleaned_later(void **state)
{
    client_bed *bed = *state;
    for (size_t i = 0; i < MCL_COUNT(safe_policies); i++) {
        mcl_client *client = bed_restart(bed, (mcl_client_options){.failback = safe_policies[i]});
        bed_key key = write_across_an_outage(bed);
        uint32_t stand_in = bed_where(bed, key.text);
        bed_act(bed, stand_in, MCL_ACTION_PARTITION);
        bed_heal(bed, 0);
        assert_int_equal(bed_where(bed, key.text), 0);
        assert_ok(bed_set(client, key.text, "v3"));
        bed_act(bed, 0, MCL_ACTION_PARTITION);
        bed_heal(bed, stand_in);
        assert_get(client, key.text, NULL);
        assert_int_equal(bed_where(bed, key.text), stand_in);
    }
}

static void a_node_whose_clean_up_fails_stays_out(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){0});
    bed_key key = write_across_an_outage(bed);
    bed_add_fault(bed, 0, (mcl_fault){.kind = MCL_FAULT_ERROR, .command = MCL_COMMAND_DELETE});
    bed_act(bed, 0, MCL_ACTION_HEAL);
    mcl_error error;
    assert_status(mcl_client_recover(client, &error), MCL_UNAVAILABLE);
    assert_mentions(error, "clean-up");
    assert_get(client, key.text, "v2");
    bed_clear_faults(bed);
    assert_ok(mcl_client_recover(client, NULL));
    assert_get(client, key.text, NULL);
}

static void a_ring_may_move_keys_between_healthy_nodes(void **state)
{
    client_bed *bed = *state;
    char servers[300];
    snprintf(servers, sizeof servers, "a=%s:10 b=%s:1 c=%s:3", bed->address[0], bed->address[1],
             bed->address[2]);
    mcl_client *client =
        bed_connect(bed, (mcl_client_options){.servers = servers, .placement = "ketama"});
    bed_act(bed, 0, MCL_ACTION_PARTITION);
    assert_get(client, bed_key_on(bed, 0, "k").text, NULL);
    char key[16];
    for (int i = 0; i == 0 || bed_home(bed, key) == 0 || bed_home(bed, key) == bed_where(bed, key);
         i++) {
        assert_true(i < 10000);
        snprintf(key, sizeof key, "k%d", i);
    }
    bed_heal(bed, 0);

    assert_ok(bed_set(client, key, "v1"));
    bed_act(bed, 0, MCL_ACTION_PARTITION);
    assert_get(client, bed_key_on(bed, 0, "k").text, NULL);
    assert_ok(bed_set(client, key, "v2"));
    bed_heal(bed, 0);
    assert_get(client, key, NULL);
}

static bed_key time_out_a_write(client_bed *bed, mcl_client_options options)
{
    options.io_timeout_ms = 3 * BED_HASTY_MS;
    bed_restart(bed, options);
    bed_key key = bed_key_on(bed, 0, "k");
    bed_add_fault(bed, 0,
                  (mcl_fault){.kind = MCL_FAULT_DELAY,
                              .command = MCL_COMMAND_SET,
                              .count = 1,
                              .delay_ms = 600 * 1000});
    assert_ok(bed_set(bed->client, key.text, "late"));
    assert_ok(mcl_client_recover(bed->client, NULL));
    return key;
}

static void a_write_that_lands_late_is_never_read(void **state)
{
    client_bed *bed = *state;
    bed_key key = time_out_a_write(bed, (mcl_client_options){.failback = MCL_FAILBACK_NAIVE});
    assert_ok(bed_set(bed->client, key.text, "newer"));
    bed_clear_faults(bed);
    assert_get(bed->client, key.text, "late");

    for (size_t i = 0; i < MCL_COUNT(safe_policies); i++) {
        key = time_out_a_write(bed, (mcl_client_options){.failback = safe_policies[i]});
        assert_int_equal(bed_where(bed, bed_key_on(bed, 0, "other").text), 0);
        assert_ok(bed_set(bed->client, key.text, "newer"));
        bed_clear_faults(bed);
        assert_true(bed_holders(bed, key.text) & 1);
        assert_get(bed->client, key.text, "newer");
        assert_ok(mcl_client_recover(bed->client, NULL));
        assert_int_equal(bed_where(bed, key.text), 0);
        assert_int_equal(bed_holders(bed, key.text), 0);
    }
}

static void a_late_write_is_not_awaited_for_ever(void **state)
{
    client_bed *bed = *state;
    bed_key key = time_out_a_write(bed, (mcl_client_options){.late_write_ms = 5000});
    bed_advance(bed, 4999);
    mcl_client_upkeep(bed->client);
    assert_int_not_equal(bed_where(bed, key.text), 0);
    bed_advance(bed, 1);
    mcl_client_upkeep(bed->client);
    assert_int_equal(bed_where(bed, key.text), 0);
}

static mcl_status send_once(mcl_client *client, mcl_command command, const char *name)
{
    mcl_bytes key = mcl_text(name), value = mcl_text("2");
    mcl_cas_token token = bed_token(client, name);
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
    client_bed *bed = *state;
    for (size_t i = 0; i < MCL_COUNT(commands); i++) {
        mcl_client *client = bed_restart(bed, (mcl_client_options){0});
        bed_key key = bed_key_on(bed, 0, "k");
        assert_ok(bed_set(client, key.text, "1"));
        bed_add_fault(bed, 0, (mcl_fault){.kind = MCL_FAULT_LOSE_REPLY, .command = commands[i]});
        assert_status(send_once(client, commands[i], key.text), MCL_OUTCOME_UNKNOWN);
        assert_int_equal(bed_info(bed, 0).total_connections, 1);
        assert_int_equal(bed_info(bed, 1).bytes_read + bed_info(bed, 2).bytes_read, 0);
        assert_ok(mcl_client_recover(client, NULL));
        assert_get(client, key.text, NULL);
    }
}

static void what_was_never_sent_goes_to_the_stand_in(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){0});
    bed_key key = bed_key_on(bed, 0, "k");
    assert_ok(bed_set(client, key.text, "1"));
    bed_act(bed, 0, MCL_ACTION_PARTITION);
    assert_status(mcl_client_incr(client, mcl_text(key.text), 1, NULL, NULL, NULL), MCL_MISS);
}

static mcl_status swap(mcl_client *client, const char *key, const mcl_cas_token *token)
{
    return mcl_client_cas(client, mcl_text(key), mcl_text("lost update"), token, NULL, NULL);
}

/* The client never sees this restart: its only connection has been closed for being idle. */
static void a_token_does_not_survive_an_unseen_restart(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){.max_idle_ms = 10});
    bed_key key = bed_key_on(bed, 0, "k");
    assert_ok(bed_set(client, key.text, "mine"));
    mcl_cas_token token = bed_token(client, key.text);
    bed_advance(bed, 1000);
    mcl_client_upkeep(client);
    bed_act(bed, 0, MCL_ACTION_RESTART);
    assert_ok(bed_set(client, key.text, "theirs"));
    assert_int_equal(bed_token(client, key.text).cas, token.cas);
    assert_int_equal(bed_status(bed, 0).outages, 0);
    assert_status(swap(client, key.text, &token), MCL_CONFLICT);
}

static void a_token_is_only_good_where_it_came_from(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){0});
    bed_key key = bed_key_on(bed, 0, "k");
    assert_ok(bed_set(client, key.text, "mine"));
    mcl_cas_token token = bed_token(client, key.text);

    client = bed_connect(bed, (mcl_client_options){0});
    mcl_cas_token second = bed_token(client, key.text);
    assert_status(swap(client, key.text, &token), MCL_CONFLICT);

    bed_act(bed, 0, MCL_ACTION_PARTITION);
    assert_ok(bed_set(client, key.text, "theirs"));
    assert_int_equal(bed_token(client, key.text).cas, second.cas);
    assert_status(swap(client, key.text, &second), MCL_CONFLICT);
}

static void without_failover_keys_fail_and_stay(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){.no_failover = true});
    bed_key key = bed_key_on(bed, 0, "k");
    assert_ok(bed_set(client, key.text, "v1"));
    bed_act(bed, 0, MCL_ACTION_PARTITION);
    mcl_error error;
    assert_status(mcl_client_exists(client, mcl_text(key.text), NULL, &error), MCL_UNAVAILABLE);
    assert_mentions(error, bed->address[0]);
    assert_status(bed_set(client, key.text, "v2"), MCL_UNAVAILABLE);
    assert_ok(bed_set(client, bed_key_on(bed, 1, "k").text, "v"));
    assert_int_equal(bed_holders(bed, key.text), 1);
    bed_heal(bed, 0);
    assert_get(client, key.text, NULL);
}

static void without_failback_a_node_waits_to_be_recovered(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){.no_failback = true});
    write_across_an_outage(bed);
    bed_act(bed, 0, MCL_ACTION_HEAL);
    bed_advance(bed, 3600 * 1000);
    mcl_client_upkeep(client);
    assert_int_equal(bed_status(bed, 0).state, MCL_HEALTH_DOWN);
    assert_ok(mcl_client_recover(client, NULL));
}

static void a_key_that_moves_back_leaves_its_past_behind(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){0});
    bed_key key = bed_key_on(bed, 2, "k"), still = bed_key_on(bed, 0, "s");
    char entry[80];
    snprintf(entry, sizeof entry, "n2=%s", bed->address[2]);
    assert_ok(bed_set(client, still.text, "warm"));
    for (int i = 0; i < 3; i++) {
        assert_ok(bed_set(client, key.text, "before"));
        assert_ok(mcl_client_remove_node(client, NULL, "n2", NULL));
        assert_get(client, key.text, NULL);
        assert_ok(bed_set(client, key.text, "between"));
        assert_ok(mcl_client_add_nodes(client, NULL, entry, NULL));
        assert_get(client, key.text, NULL);
        assert_ok(bed_set(client, key.text, "after"));
        assert_get(client, key.text, "after");
    }
    assert_get(client, still.text, "warm");
    assert_status(mcl_client_add_nodes(client, NULL, entry, NULL), MCL_INVALID);
    assert_status(mcl_client_remove_node(client, NULL, "n7", NULL), MCL_INVALID);
}

static void more_layouts_than_are_remembered(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){0});
    bed_key key = bed_key_on(bed, 2, "k");
    assert_ok(bed_set(client, key.text, "old"));
    assert_ok(mcl_client_remove_node(client, NULL, "n2", NULL));
    for (int i = 0; i < 20; i++) {
        assert_ok(bed_set(client, key.text, "new"));
        assert_ok(mcl_client_add_nodes(client, NULL, "", NULL));
    }
    char entry[80];
    snprintf(entry, sizeof entry, "n2=%s", bed->address[2]);
    assert_ok(mcl_client_add_nodes(client, NULL, entry, NULL));
    assert_get(client, key.text, NULL);
}

static void another_client_reads_stale_data_until_the_writer_probes(void **state)
{
    client_bed *bed = *state;
    mcl_client *writer = bed_connect(bed, (mcl_client_options){0}), *reader;
    mcl_client_options options = bed_options(bed, (mcl_client_options){.manual_upkeep = true});
    assert_ok(mcl_client_create(&options, &reader, NULL));
    bed_key key = write_across_an_outage(bed);
    bed_act(bed, 0, MCL_ACTION_HEAL);
    bed_advance(bed, 999);
    mcl_client_upkeep(writer);
    assert_get(writer, key.text, "v2");
    assert_get(reader, key.text, "v1");
    bed_advance(bed, 1);
    mcl_client_upkeep(writer);
    assert_get(reader, key.text, NULL);
    mcl_client_destroy(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bed_test(each_policy_cleans_what_it_should),
        bed_test(a_long_journal_is_replayed),
        bed_test(stand_in_copies_have_a_capped_life),
        bed_test(a_stand_in_that_is_down_at_clean_up_is_cleaned_later),
        bed_test(a_node_whose_clean_up_fails_stays_out),
        bed_test(a_ring_may_move_keys_between_healthy_nodes),
        bed_test(a_write_that_lands_late_is_never_read),
        bed_test(a_late_write_is_not_awaited_for_ever),
        bed_test(what_may_have_been_applied_is_not_sent_again),
        bed_test(what_was_never_sent_goes_to_the_stand_in),
        bed_test(a_token_does_not_survive_an_unseen_restart),
        bed_test(a_token_is_only_good_where_it_came_from),
        bed_test(without_failover_keys_fail_and_stay),
        bed_test(without_failback_a_node_waits_to_be_recovered),
        bed_test(a_key_that_moves_back_leaves_its_past_behind),
        bed_test(more_layouts_than_are_remembered),
        bed_test(another_client_reads_stale_data_until_the_writer_probes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

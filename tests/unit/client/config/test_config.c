#include <mclab/config.h>
#include <mclab/server_list.h>

#include "common/document.h"
#include "common/random.h"
#include "tests/unit/unit.h"

static const char example[] = MCL_TEST_DATA "/config-v1.ini";

static size_t count_servers(const mcl_client_options *pool)
{
    mcl_server_list *list;
    assert_ok(mcl_server_list_parse(mcl_bytes_of(pool->servers), &list, NULL));
    size_t count = mcl_server_list_count(list);
    mcl_server_list_destroy(list);
    return count;
}

/* Also destroys it. */
static void assert_is_example(mcl_config *config)
{
    assert_int_equal(mcl_config_pool_count(config), 2);
    const mcl_client_options *first = mcl_config_pools(config)[0];
    assert_true(first->size == sizeof *first && count_servers(first) == 2 && !first->namespaces);
    assert_string_equal(first->placement, "ketama");
    assert_true(first->io_timeout_ms == 250 && first->failback == MCL_FAILBACK_FLUSH);
    assert_true(!first->no_failback && !first->no_failover && first->max_connections == 0);

    const mcl_client_options *o = mcl_config_pool_at(config, 1);
    assert_true(mcl_document_spells(mcl_bytes_of(o->name), "logs") && count_servers(o) == 3);
    assert_true(mcl_document_spells(mcl_bytes_of(o->namespaces), "sns.userlogs.*, audit:"));
    assert_string_equal(o->placement, "enyim");
    assert_true(o->key_transformer == mcl_key_sha1 && o->compression == MCL_COMPRESSION_GZIP);
    assert_true(o->compress_above == 4096 && o->max_value_size == 2097152);
    assert_true(o->initial_connections == 2 && o->min_connections == 1 && o->max_connections == 8);
    assert_true(o->max_idle_ms == 120000 && o->max_busy_ms == 10000);
    assert_true(o->connect_timeout_ms == 1500 && o->io_timeout_ms == 750);
    assert_true(o->pool_timeout_ms == 3000 && o->alive_check && o->nagle);
    assert_true(o->no_failover && o->no_failback && o->failback == MCL_FAILBACK_FLUSH);
    assert_true(o->retry_min_ms == 100 && o->retry_max_ms == 4000 && o->journal_limit == 50000);
    assert_true(o->stand_in_ttl_s == 120 && o->late_write_ms == 5000);
    assert_true(o->manual_upkeep && o->upkeep_interval_ms == 50);
    assert_null(mcl_config_pool_at(config, 2));
    mcl_config_destroy(config);
}

static void every_setting_is_read_however_the_file_was_saved(void **state)
{
    (void)state;
    mcl_config *config;
    assert_ok(mcl_config_load(example, &config, NULL));
    assert_is_example(config);

    mcl_buffer clean = {0}, windows = {0};
    assert_ok(mcl_document_load(example, 1 << 20, &clean, NULL));
    mcl_buffer_append(&windows, MCL_LITERAL("\xff\xfe"));
    for (size_t i = 0; i < clean.end; i++) {
        char c = clean.memory[i];
        char unit[2] = {(char)(c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c), 0};
        mcl_buffer_append(&windows,
                          c == '\n' ? MCL_LITERAL(" \0\r\0\n\0\t\0") : (mcl_bytes){unit, 2});
    }
    assert_ok(mcl_config_parse(mcl_buffer_bytes(&windows), &config, NULL));
    assert_is_example(config);
    mcl_buffer_free(&clean);
    mcl_buffer_free(&windows);
}

static void no_server_of_a_list_is_lost_or_invented(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        size_t servers;
    } cases[] = {
        {"servers: a", 1},
        {"servers = a; b;c", 3},
        {"servers = a:1 ; b:2 ; 10.0.0.3", 3},
        {"servers = a:1 ; the main node.", 1},
        {"servers = a b # c", 2},
        {"servers = \"a, b\" ;", 2},
        {"servers =\n  a\n\n  ; b\n  [::1]\n  c:1", 3},
        {"servers = a,\nb:1,\n[::1]:2,\nnagle = on", 3},
        {"[x] ; first\n  servers = a\n    b\n  nagle = on ; why not\n    failover = \"off\"", 2},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_config *config;
        mcl_error error;
        if (mcl_config_parse(mcl_bytes_of(cases[i].text), &config, &error) != MCL_OK)
            fail_msg("'%s' gave: %s", cases[i].text, error.message);
        assert_int_equal(count_servers(mcl_config_pools(config)[0]), cases[i].servers);
        mcl_config_destroy(config);
    }
}

static void a_list_may_be_one_long_line(void **state)
{
    (void)state;
    static const char *const separators[] = {",", " ", "; ", " ; ", "  "};
    for (size_t i = 0; i < MCL_COUNT(separators); i++) {
        mcl_buffer text = {0};
        mcl_config *config;
        mcl_buffer_printf(&text, "servers = ");
        for (int node = 0; node < 300; node++)
            mcl_buffer_printf(&text, "n%d = [::1]:%d%s", node, node + 1, separators[i]);
        assert_ok(mcl_config_parse(mcl_buffer_bytes(&text), &config, NULL));
        assert_int_equal(count_servers(mcl_config_pools(config)[0]), 300);
        mcl_config_destroy(config);
        mcl_buffer_free(&text);
    }
}

static void a_mistake_gets_its_line_and_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "line 1: pool 'default' has no servers"},
        {"servers=a\n[b]\n[c]\nservers=c", "line 2: pool 'b' has no servers"},
        {"servers=a\r\n\r\n b:x", "line 3: server 'b:x': the port must"},
        {"servers=a\n a", "line 2: server 'a': it is already listed"},
        {"servers=a\nb", "line 2: expected NAME = VALUE or [POOL]; indent"},
        {"servers=a ; b", "line 1: ' ;' could start a comment"},
        {"servers=a\nSERVERS=b", "line 2: SERVERS was already set on line 1"},
        {"[a]\nservers=a\n[ pool A ]", "line 3: pool 'a' was already started on line 1"},
        {"[a\nservers=a", "line 1: a heading is [NAME]"},
        {"[]", "line 1: a pool needs a name"},
        {"server=a", "line 1: no setting named 'server'; did you mean servers?"},
        {"io_timout=1s", "did you mean io_timeout?"},
        {"\nio_timeout = 500", "line 2: io_timeout takes a time above 0 with its unit"},
        {"io_timeout = 1,5 s", "io_timeout takes a time"},
        {"max_idle = 2000 h", "max_idle takes a time"},
        {"stand_in_ttl = 1.5 s", "stand_in_ttl takes whole seconds"},
        {"max_connections = 0", "max_connections takes a whole number above 0, not '0'"},
        {"nagle = maybe", "nagle takes on or off"},
        {"servers=a\nnamespaces=", "namespaces has no value"},
        {"# caf\xe9\nnamespaces=caf\xe9", "line 2: this is in a legacy code page"},
        {"namespaces='a*'\n[b]\nnamespaces=\"b\", \"a\"", "line 3: namespace 'a' is listed twice"},
        {"namespaces=a*b", "line 1: namespace 'a*b': a * may only come last"},
        {"nagle =", "nagle has no value"},
        {"failback = safe", "failback takes fenced, replay, flush, naive or off"},
        {"placement = ring", "no placement named 'ring'"},
        {"\n[a]\nservers=a\nmin_connections=3\nmax_connections=2", "line 2: pool 'a': min_conn"},
        {"version = 2\nnew_setting = 1", "line 1: this mclab reads version 1, not version 2"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_config *config;
        mcl_error error;
        assert_int_not_equal(mcl_config_parse(mcl_bytes_of(cases[i][0]), &config, &error), MCL_OK);
        assert_null(config);
        assert_mentions(error, cases[i][1]);
    }
}

static void a_file_that_cannot_be_read_is_named(void **state)
{
    (void)state;
    mcl_config *config;
    mcl_error error;
    assert_status(mcl_config_load("no/such.ini", &config, &error), MCL_SYSTEM_ERROR);
    assert_string_equal(error.message, "no/such.ini: No such file or directory");
    assert_status(mcl_config_load("/dev/zero", &config, &error), MCL_TOO_LARGE);
}

static void a_mangled_file_gives_usable_pools_or_a_line(void **state)
{
    (void)state;
    static const char marks[] = "[]=:;#, \t\n\"x1";
    mcl_random random = {1};
    mcl_buffer text = {0};
    for (int round = 0; round < 3000; round++) {
        mcl_buffer_clear(&text);
        assert_ok(mcl_document_load(example, 1 << 20, &text, NULL));
        text.end = 1 + mcl_random_below(&random, (uint32_t)text.end);
        for (uint32_t edits = mcl_random_below(&random, 8); edits > 0; edits--)
            text.memory[mcl_random_below(&random, (uint32_t)text.end)] =
                marks[mcl_random_below(&random, sizeof marks - 1)];
        mcl_config *config;
        mcl_error error;
        if (mcl_config_parse(mcl_buffer_bytes(&text), &config, &error) == MCL_OK)
            assert_true(count_servers(mcl_config_pools(config)[0]) > 0);
        else
            assert_memory_equal(error.message, "line ", 5);
        mcl_config_destroy(config);
    }
    mcl_buffer_free(&text);
}

static void an_indented_setting_is_not_a_server(void **state)
{
    (void)state;
    mcl_config *config;
    mcl_error error;
    assert_ok(mcl_config_parse(MCL_LITERAL("servers = a, b\n  c = unix:/c\n  failover = off\n"
                                           "  call_timeout: 2 s\n  never_flush = yes"),
                               &config, NULL));
    const mcl_client_options *pool = mcl_config_pools(config)[0];
    assert_int_equal(count_servers(pool), 3);
    assert_true(pool->no_failover && pool->call_timeout_ms == 2000 && pool->never_flush);
    mcl_config_destroy(config);
    assert_status(mcl_config_parse(MCL_LITERAL("servers = a\n  failovr = off"), &config, &error),
                  MCL_INVALID);
    assert_mentions(error, "did you mean failover?");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_indented_setting_is_not_a_server),
        cmocka_unit_test(every_setting_is_read_however_the_file_was_saved),
        cmocka_unit_test(no_server_of_a_list_is_lost_or_invented),
        cmocka_unit_test(a_list_may_be_one_long_line),
        cmocka_unit_test(a_mistake_gets_its_line_and_cause),
        cmocka_unit_test(a_file_that_cannot_be_read_is_named),
        cmocka_unit_test(a_mangled_file_gives_usable_pools_or_a_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

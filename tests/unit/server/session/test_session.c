/* A session as its host sees it: verdicts, back-pressure, limits, and clients that misbehave. */
#include <stdlib.h>

#include "server/session/commands.h"
#include "tests/unit/server/session/talk.h"
#include "tests/unit/unit.h"

enum {
    LARGE = 600000 /* two pieces */
};

typedef struct fixture {
    offline server;
    talk client; /* goes through `intercept` */
    talk other;
    mcl_decision verdict; /* for the key "k", and for flushes */
    size_t questions;
} fixture;

static mcl_decision intercept(void *context, mcl_command command, mcl_bytes key,
                              const char **message)
{
    fixture *f = context;
    f->questions++;
    *message = "injected\r\nEND";
    return mcl_bytes_is(key, "k") || command == MCL_COMMAND_FLUSH ? f->verdict : MCL_DECISION_RUN;
}

static int set_up(void **state)
{
    fixture *f = *state = calloc(1, sizeof *f);
    assert_non_null(f);
    f->server = offline_open((mcl_server_options){0});
    f->client = talk_open(&f->server, (mcl_session_host){.intercept = intercept, .context = f});
    f->other = talk_open(&f->server, (mcl_session_host){.id = 1});
    return 0;
}

static int tear_down(void **state)
{
    fixture *f = *state;
    talk_close(&f->client);
    talk_close(&f->other);
    offline_close(&f->server);
    free(f);
    return 0;
}

static mcl_bytes ask(talk *t, const char *request)
{
    mcl_buffer_clear(&t->heard);
    talk_send(t, mcl_bytes_of(request));
    return mcl_buffer_bytes(&t->heard);
}

static void repeat(mcl_buffer *out, const char *text, size_t count)
{
    for (size_t i = 0; i < count; i++)
        mcl_buffer_append(out, mcl_bytes_of(text));
}

/* Sends the text `count` times, in the parts that a socket might give. */
static void send_repeated(talk *t, const char *text, size_t count)
{
    mcl_buffer bytes = {0};
    repeat(&bytes, text, count);
    while (mcl_buffer_size(&bytes) > 0) {
        size_t size = MCL_MIN(mcl_buffer_size(&bytes), 50000);
        talk_send(t, (mcl_bytes){mcl_buffer_bytes(&bytes).data, size});
        mcl_buffer_consume(&bytes, size);
    }
    mcl_buffer_free(&bytes);
}

static void store_large(talk *t, const char *ten_bytes)
{
    ask(t, "set big 0 0 600000\r\n");
    send_repeated(t, ten_bytes, LARGE / 10);
    assert_bytes(ask(t, "\r\n"), "STORED\r\n");
}

/* Verdicts */

static void an_injected_error_runs_nothing(void **state)
{
    fixture *f = *state;
    ask(&f->other, "set k 0 0 1\r\n1\r\nset a 0 0 1\r\n2\r\n");
    f->verdict = MCL_DECISION_ERROR;
    const char *const requests[] = {"get a k a\r\n",  "set k 0 0 1\r\nx\r\n", "incr k 1\r\n",
                                    "touch k -1\r\n", "delete k\r\n",         "flush_all\r\n",
                                    "mg k q\r\n",     "ms aw== 1 b\r\nx\r\n", "md k\r\n",
                                    "ma k\r\n"};
    for (size_t i = 0; i < MCL_COUNT(requests); i++)
        assert_bytes(ask(&f->client, requests[i]), "SERVER_ERROR injected\r\n");
    assert_bytes(ask(&f->client, "set k 0 0 4\r\nmn"), "SERVER_ERROR injected\r\n");
    assert_bytes(ask(&f->client, "\r\n\r\nmn\r\n"), "MN\r\n");
    assert_bytes(ask(&f->other, "get k\r\n"), "VALUE k 0 1\r\n1\r\nEND\r\n");
}

static void an_injected_error_has_a_binary_status(void **state)
{
    fixture *f = *state;
    f->verdict = MCL_DECISION_ERROR;
    mcl_binary_request request = {MCL_OP_GETQ, .key = MCL_LITERAL("k")};
    mcl_binary_write_request(&f->client.unread, &request, MCL_LITERAL(""));
    mcl_bytes heard = ask(&f->client, "");
    mcl_binary_reply reply;
    assert_int_equal(mcl_binary_parse_reply(&heard, &reply), MCL_PARSE_DONE);
    assert_int_equal(reply.status, MCL_BINARY_INTERNAL_ERROR);
    assert_bytes(reply.value, "injected");
}

static void an_injected_miss_runs_nothing(void **state)
{
    fixture *f = *state;
    ask(&f->other, "set k 0 0 1\r\n1\r\nset a 0 0 1\r\n2\r\n");
    f->verdict = MCL_DECISION_MISS;
    assert_bytes(ask(&f->client, "get k a\r\nset k 0 0 1\r\nx\r\ncas k 0 0 1 1\r\nx\r\nincr k 1\r\n"
                                 "delete k\r\nflush_all\r\nmg k N9\r\nms k 1\r\nx\r\n"),
                 "VALUE a 0 1\r\n2\r\nEND\r\nNOT_STORED\r\nNOT_FOUND\r\nNOT_FOUND\r\n"
                 "NOT_FOUND\r\nOK\r\nEN\r\nNS\r\n");
    assert_bytes(ask(&f->other, "get k\r\n"), "VALUE k 0 1\r\n1\r\nEND\r\n");
}

static void a_held_command_runs_next_time(void **state)
{
    fixture *f = *state;
    f->verdict = MCL_DECISION_HOLD;
    assert_bytes(ask(&f->client, "set a 0 0 1\r\n2\r\nset k 0 0 1\r\n1\r\nget a k a\r\n"),
                 "STORED\r\n");
    assert_int_equal(f->client.state, MCL_SESSION_HELD);
    assert_bytes(ask(&f->other, "get k\r\n"), "END\r\n");
    assert_bytes(ask(&f->client, ""), "STORED\r\nVALUE a 0 1\r\n2\r\n");
    assert_int_equal(f->client.state, MCL_SESSION_HELD);
    assert_bytes(ask(&f->client, ""), "VALUE k 0 1\r\n1\r\nVALUE a 0 1\r\n2\r\nEND\r\n");
    assert_int_equal(f->client.state, MCL_SESSION_READ);
    assert_int_equal(f->questions, 5);
}

static void a_command_whose_reply_is_lost_has_run(void **state)
{
    fixture *f = *state;
    f->verdict = MCL_DECISION_LOSE_REPLY;
    assert_bytes(ask(&f->client, "mn\r\nset k 0 0 2\r\n4"), "MN\r\n");
    assert_int_equal(f->client.state, MCL_SESSION_READ);
    assert_bytes(ask(&f->client, "1\r\nincr k 1\r\nmn\r\n"), "");
    assert_int_equal(f->client.state, MCL_SESSION_REPLY_LOST);
    assert_bytes(ask(&f->client, ""), "");
    assert_int_equal(f->client.state, MCL_SESSION_REPLY_LOST);
    assert_bytes(ask(&f->client, ""), "MN\r\n");
    assert_bytes(ask(&f->other, "get k\r\n"), "VALUE k 0 2\r\n42\r\nEND\r\n");

    store_large(&f->other, "0123456789");
    assert_bytes(ask(&f->client, "get k big big\r\n"), "");
    assert_int_equal(f->client.state, MCL_SESSION_REPLY_LOST);
}

/* Slow and vanishing clients. tear_down() checks that they leave no chunk behind. */

static void a_client_that_never_reads_is_stopped(void **state)
{
    fixture *f = *state;
    ask(&f->other, "set k 0 0 10\r\n0123456789\r\n");
    f->client.deaf = true;
    send_repeated(&f->client, "get k\r\n", 100000);
    assert_int_equal(f->client.state, MCL_SESSION_FULL);
    assert_in_range(mcl_session_unsent(f->client.session), 1, MCL_OUTPUT_LIMIT + 100);

    f->client.deaf = false;
    assert_int_equal(ask(&f->client, "").size,
                     100000 * strlen("VALUE k 0 10\r\n0123456789\r\nEND\r\n"));
}

static void a_value_being_sent_outlives_its_item(void **state)
{
    fixture *f = *state;
    store_large(&f->other, "0123456789");
    f->client.deaf = true;
    ask(&f->client, "get big big\r\n");
    assert_in_range(mcl_session_unsent(f->client.session), LARGE, LARGE + 100);
    assert_bytes(ask(&f->other, "delete big\r\n"), "DELETED\r\n");
    assert_true(offline_busy_chunks(&f->server) > 0);
    store_large(&f->other, "abcdefghij");

    mcl_buffer expected = {0};
    repeat(&expected, "VALUE big 0 600000\r\n", 1);
    repeat(&expected, "0123456789", LARGE / 10);
    repeat(&expected, "\r\nVALUE big 0 600000\r\n", 1);
    repeat(&expected, "abcdefghij", LARGE / 10);
    repeat(&expected, "\r\nEND\r\n", 1);
    f->client.deaf = false;
    f->client.read_size = 7777;
    assert_true(mcl_bytes_equal(ask(&f->client, ""), mcl_buffer_bytes(&expected)));
    assert_int_equal(offline_busy_chunks(&f->server), 0);
    mcl_buffer_free(&expected);
}

static void vanishing_frees_what_was_in_transit(void **state)
{
    fixture *f = *state;
    store_large(&f->other, "0123456789");
    f->client.deaf = true;
    ask(&f->client, "get big\r\n");
    ask(&f->other, "delete big\r\nset k 0 0 1\r\na\r\nset k 0 0 900000\r\nhalf");
    assert_true(offline_busy_chunks(&f->server) >= 4);

    talk third = talk_open(&f->server, (mcl_session_host){.id = 2});
    assert_bytes(ask(&third, "get k\r\n"), "VALUE k 0 1\r\na\r\nEND\r\n");
    talk_close(&third);
}

/* Limits */

static void an_unfinished_line_has_a_limit(void **state)
{
    fixture *f = *state;
    send_repeated(&f->client, "x", MCL_UNFINISHED_LINE_MAX);
    assert_int_equal(f->client.state, MCL_SESSION_READ);
    assert_bytes(ask(&f->client, "x"), "");
    assert_int_equal(f->client.state, MCL_SESSION_CLOSE);
}

static void a_whole_line_has_a_limit(void **state)
{
    fixture *f = *state;
    repeat(&f->client.unread, " ", MCL_LINE_MAX - 4);
    assert_bytes(ask(&f->client, "mn\r\n"), "MN\r\n");
    repeat(&f->client.unread, " ", MCL_LINE_MAX - 3);
    assert_bytes(ask(&f->client, "mn\r\n"), "");
    assert_int_equal(f->client.state, MCL_SESSION_CLOSE);
}

static void a_get_may_be_much_longer(void **state)
{
    fixture *f = *state;
    size_t keys = (MCL_GET_LINE_MAX - strlen("get k a k\r\n")) / strlen(" 1234");
    ask(&f->other, "set k 0 0 1\r\na\r\n");
    ask(&f->client, "get k");
    send_repeated(&f->client, " 1234", keys);
    assert_bytes(ask(&f->client, " a k\r\nmn\r\n"),
                 "VALUE k 0 1\r\na\r\nVALUE k 0 1\r\na\r\nEND\r\nMN\r\n");
    assert_int_equal(f->questions, keys + 3);

    ask(&f->client, "get ");
    send_repeated(&f->client, "k ", MCL_GET_LINE_MAX / 2);
    assert_bytes(mcl_buffer_bytes(&f->client.heard),
                 "CLIENT_ERROR line too long: ask for fewer keys at a time\r\n");
    assert_int_equal(f->client.state, MCL_SESSION_CLOSE);
}

static void a_huge_get_takes_several_turns(void **state)
{
    fixture *f = *state;
    f->client.deaf = true;
    repeat(&f->client.unread, "get", 1);
    repeat(&f->client.unread, " k", MCL_KEYS_PER_TURN + 1);
    ask(&f->client, "\r\n");
    assert_int_equal(f->client.state, MCL_SESSION_FULL);
    assert_int_equal(f->questions, MCL_KEYS_PER_TURN);
    f->client.deaf = false;
    assert_bytes(ask(&f->client, ""), "END\r\n");
    assert_int_equal(f->questions, MCL_KEYS_PER_TURN + 1);
}

static void a_long_key_replaces_only_its_own_reply(void **state)
{
    fixture *f = *state;
    repeat(&f->client.unread, "set k 0 0 1\r\na\r\nget k ", 1);
    repeat(&f->client.unread, "k", MCL_KEY_MAX + 1);
    assert_bytes(ask(&f->client, "\r\n"), "STORED\r\nCLIENT_ERROR bad command line format\r\n");
}

static void a_value_too_large_is_refused_at_once(void **state)
{
    fixture *f = *state;
    assert_bytes(ask(&f->client, "set k 0 0 2000000\r\n"),
                 "SERVER_ERROR object too large for cache\r\n");
    send_repeated(&f->client, "mn\r\n", 2000000 / 4);
    assert_int_equal(mcl_buffer_size(&f->client.unread), 0);
    assert_bytes(ask(&f->client, "\r\nget k\r\n"), "END\r\n");
}

static void a_turn_ends_after_so_many_requests(void **state)
{
    (void)state;
    offline s = offline_open((mcl_server_options){.requests_per_turn = 2});
    talk t = talk_open(&s, (mcl_session_host){0});
    t.deaf = true;
    ask(&t, "mn\r\nmn\r\nmn\r\nmn\r\n");
    assert_int_equal(t.state, MCL_SESSION_FULL);
    assert_int_equal(mcl_session_unsent(t.session), 8);
    ask(&t, "");
    assert_int_equal(t.state, MCL_SESSION_READ);
    assert_int_equal(mcl_session_unsent(t.session), 16);
    talk_close(&t);
    offline_close(&s);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(an_injected_error_runs_nothing),
        TEST(an_injected_error_has_a_binary_status),
        TEST(an_injected_miss_runs_nothing),
        TEST(a_held_command_runs_next_time),
        TEST(a_command_whose_reply_is_lost_has_run),
        TEST(a_client_that_never_reads_is_stopped),
        TEST(a_value_being_sent_outlives_its_item),
        TEST(vanishing_frees_what_was_in_transit),
        TEST(an_unfinished_line_has_a_limit),
        TEST(a_whole_line_has_a_limit),
        TEST(a_get_may_be_much_longer),
        TEST(a_huge_get_takes_several_turns),
        TEST(a_long_key_replaces_only_its_own_reply),
        TEST(a_value_too_large_is_refused_at_once),
        cmocka_unit_test(a_turn_ends_after_so_many_requests),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include <stdio.h>

#include "common/protocol/text.h"
#include "common/random.h"
#include "tests/unit/unit.h"

#define B(text)                                                                                    \
    {                                                                                              \
        text, sizeof(text) - 1                                                                     \
    }
#define BAD_FORMAT "CLIENT_ERROR bad command line format"

static const struct request_case {
    const char *wire;
    mcl_text_request request;
    const char *written; /* if not as on the wire */
} requests[] = {
    {"get k\r\n", {MCL_VERB_GET, .key = B("k")}, NULL},
    {"gets a b c\r\n", {MCL_VERB_GETS, .key = B("a"), .rest = B(" b c")}, NULL},
    {"  get   k\n", {MCL_VERB_GET, .key = B("k")}, "get k\r\n"},
    {"get a\tb\r\n", {MCL_VERB_GET, .key = B("a\tb")}, NULL},
    {"gat -1 k\r\n", {MCL_VERB_GAT, .key = B("k"), .exptime = -1}, NULL},
    {"gats 10\r\n", {MCL_VERB_GATS, .exptime = 10}, NULL},
    {"set k 1 2 3\r\n",
     {MCL_VERB_SET, .key = B("k"), .flags = 1, .exptime = 2, .value_size = 3},
     "set k 1 2 3\r\nabc\r\n"},
    {"append k 4294967297 0 3 noreply\r\n",
     {MCL_VERB_APPEND, true, B("k"), .flags = 1, .value_size = 3},
     "append k 1 0 3 noreply\r\nabc\r\n"},
    {"cas k 0 0 3 18446744073709551615\r\n",
     {MCL_VERB_CAS, .key = B("k"), .value_size = 3, .cas = UINT64_MAX},
     "cas k 0 0 3 18446744073709551615\r\nabc\r\n"},
    {"decr k 5 noreply\r\n", {MCL_VERB_DECR, true, B("k"), .delta = 5}, NULL},
    {"touch k 60\r\n", {MCL_VERB_TOUCH, .key = B("k"), .exptime = 60}, NULL},
    {"delete k 0\r\n", {MCL_VERB_DELETE, .key = B("k")}, "delete k\r\n"},
    {"delete noreply\r\n", {MCL_VERB_DELETE, .key = B("noreply")}, NULL},
    {"flush_all\r\n", {.verb = MCL_VERB_FLUSH_ALL}, NULL},
    {"flush_all 9 noreply\r\n", {MCL_VERB_FLUSH_ALL, true, .exptime = 9}, NULL},
    {"version\r\n", {.verb = MCL_VERB_VERSION}, NULL},
    {"mg k v t\r\n", {MCL_VERB_MG, .key = B("k"), .rest = B(" v t")}, NULL},
    {"ms k 3 T1\r\n",
     {MCL_VERB_MS, .key = B("k"), .rest = B(" T1"), .value_size = 3},
     "ms k 3 T1\r\nabc\r\n"},
    {"stats items\r\n", {MCL_VERB_OTHER, .rest = B("stats items")}, NULL},
    {"GET k\r\n", {MCL_VERB_OTHER, .rest = B("GET k")}, NULL},
    {"\r\n", {.verb = MCL_VERB_OTHER}, NULL},
};

static mcl_parse parse_whole_request(const char *wire, mcl_text_request *request)
{
    for (size_t size = 0; size < strlen(wire); size++) {
        mcl_bytes part = {wire, size};
        assert_int_equal(mcl_text_parse_request(&part, request), MCL_PARSE_MORE);
        assert_int_equal(part.size, size);
    }
    mcl_bytes input = mcl_bytes_of(wire);
    mcl_parse parsed = mcl_text_parse_request(&input, request);
    assert_int_equal(input.size, 0);
    return parsed;
}

static void requests_are_read_and_written(void **state)
{
    (void)state;
    for (const struct request_case *c = requests; c < requests + MCL_COUNT(requests); c++) {
        mcl_text_request got;
        assert_int_equal(parse_whole_request(c->wire, &got), MCL_PARSE_DONE);
        assert_int_equal(got.verb, c->request.verb);
        assert_int_equal(got.noreply, c->request.noreply);
        assert_same_bytes(got.key, c->request.key);
        assert_same_bytes(got.rest, c->request.rest);
        assert_int_equal(got.flags, c->request.flags);
        assert_int_equal(got.exptime, c->request.exptime);
        assert_int_equal(got.value_size, c->request.value_size);
        assert_int_equal(got.cas, c->request.cas);

        mcl_buffer out = {0};
        mcl_text_write_request(&out, &c->request, MCL_LITERAL("abc"));
        assert_bytes(mcl_buffer_bytes(&out), c->written ? c->written : c->wire);
        mcl_buffer_free(&out);
    }
}

static void bad_requests_name_their_error(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"get\r\n", "ERROR"},
        {"gat x k\r\n", "CLIENT_ERROR invalid exptime argument"},
        {"set k 0 0\r\n", "ERROR"},
        {"set k 0 0 1 noreply x\r\n", "ERROR"},
        {"set k -1 0 1\r\n", BAD_FORMAT},
        {"set k 0 0 -1\r\n", BAD_FORMAT},
        {"set k 0 0 2147483646\r\n", BAD_FORMAT},
        {"cas k 0 0 1 x\r\n", BAD_FORMAT},
        {"incr k -1\r\n", "CLIENT_ERROR invalid numeric delta argument"},
        {"touch k x\r\n", "CLIENT_ERROR invalid exptime argument"},
        {"delete k 5\r\n", BAD_FORMAT ".  Usage: delete <key> [noreply]"},
        {"flush_all x\r\n", "CLIENT_ERROR invalid exptime argument"},
        {"mg\r\n", "ERROR"},
        {"me\r\n", BAD_FORMAT},
        {"ms k\r\n", BAD_FORMAT},
        {"md k a b c d e f g h i j k l m n o p q r\r\n", "CLIENT_ERROR options flags too long"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_text_request got;
        assert_int_equal(parse_whole_request(cases[i][0], &got), MCL_PARSE_BAD);
        assert_string_equal(got.error, cases[i][1]);
    }
}

static void a_retrieval_is_written_key_by_key(void **state)
{
    (void)state;
    mcl_buffer out = {0};
    mcl_text_begin_retrieval(&out, MCL_VERB_GATS, 30);
    mcl_text_add_key(&out, MCL_LITERAL("a"));
    mcl_text_add_key(&out, MCL_LITERAL("b"));
    mcl_text_end_line(&out);
    assert_bytes(mcl_buffer_bytes(&out), "gats 30 a b\r\n");
    mcl_buffer_free(&out);
}

static void every_command_has_a_verb(void **state)
{
    (void)state;
    for (mcl_command command = MCL_COMMAND_GET; command <= MCL_COMMAND_FLUSH; command++) {
        mcl_verb verb = MCL_VERB_OTHER;
        while (verb < MCL_VERB_MN && mcl_verb_command(verb) != command)
            verb++;
        mcl_buffer out = {0};
        mcl_text_write_request(&out, &(mcl_text_request){.verb = verb}, MCL_LITERAL(""));
        assert_true(
            mcl_bytes_start_with(mcl_buffer_bytes(&out), mcl_bytes_of(mcl_command_name(command))));
        assert_int_equal(mcl_verb_command(verb), command);
        mcl_buffer_free(&out);
    }
}

static mcl_parse parse_words(char line[400], const char *const words[6], const char *gap,
                             mcl_text_request *request)
{
    snprintf(line, 400, "%s %s%s%s %s %s%s\r\n", words[0], words[1], gap, words[2], words[3],
             words[4], words[5]);
    mcl_bytes input = mcl_bytes_of(line);
    return mcl_text_parse_request(&input, request);
}

/* A second space after the key changes nothing, but takes the line off the parser's fast path. */
static void a_storage_line_reads_the_same_on_either_path(void **state)
{
    (void)state;
    static const char *const verbs[] = {"set", "add", "replace", "append", "prepend", "cas"};
    static const char *const numbers[] = {
        "0",          "7",          "007",        "1073741824", "1073741825",
        "2147483647", "2147483648", "4294967295", "4294967296", "18446744073709551616",
        "-1",         "+1",         "1x",         "1\t",        "",
        "noreply"};
    static const char *const endings[] = {"",          "",        " noreply", " ",
                                          " noreply ", "noreply", " 5",       " 5 noreply"};
    char too_long[MCL_KEY_MAX + 2] = {0};
    memset(too_long, 'k', MCL_KEY_MAX + 1);
    const char *const keys[] = {"k", "1", "noreply", "", too_long + 1, too_long};

    mcl_random random = {1};
    int accepted = 0;
    for (int round = 0; round < 50000; round++) {
#define ANY(array) (array)[mcl_random_below(&random, MCL_COUNT(array))]
        const char *words[6] = {ANY(verbs)};
        words[1] = ANY(keys);
        for (int i = 2; i < 5; i++)
            words[i] = ANY(numbers);
        words[5] = ANY(endings);
        char plain[400], spaced[400];
        mcl_text_request one, other;
        assert_int_equal(parse_words(plain, words, " ", &one),
                         parse_words(spaced, words, "  ", &other));
        assert_string_equal(one.error ? one.error : "", other.error ? other.error : "");
        assert_same_bytes(one.key, other.key);
        assert_int_equal(one.flags, other.flags);
        assert_int_equal(one.exptime, other.exptime);
        assert_int_equal(one.value_size, other.value_size);
        assert_int_equal(one.noreply, other.noreply);
        accepted += !one.error;
    }
    assert_in_range(accepted, 2000, 48000);
}

static const struct reply_case {
    const char *wire;
    mcl_text_reply reply;
} replies[] = {
    {"VALUE k 7 4\r\na\r\nb\r\n", {MCL_REPLY_VALUE, 7, B("k"), .value = B("a\r\nb")}},
    {"VALUE k 0 0 9\r\n\r\n", {MCL_REPLY_VALUE, 0, B("k"), B(""), .has_cas = true, .cas = 9}},
    {"END\r\n", {.kind = MCL_REPLY_END}},
    {"NOT_STORED\r\n", {.kind = MCL_REPLY_NOT_STORED}},
    {"18446744073709551615\r\n", {MCL_REPLY_NUMBER, .number = UINT64_MAX}},
    {"VERSION 1.6.18 x\r\n", {MCL_REPLY_VERSION, .text = B("1.6.18 x")}},
    {"STAT pid 1\r\n", {MCL_REPLY_STAT, .key = B("pid"), .text = B("1")}},
    {"ITEM k [1 b; 0 s]\r\n", {MCL_REPLY_ITEM, .key = B("k"), .text = B("[1 b; 0 s]")}},
    {"ERROR\r\n", {.kind = MCL_REPLY_ERROR}},
    {"SERVER_ERROR out of memory\r\n", {MCL_REPLY_SERVER_ERROR, .text = B("out of memory")}},
    {"VA 2 t-1 W\r\nhi\r\n", {MCL_REPLY_VA, .value = B("hi"), .text = B("t-1 W")}},
    {"EN\r\n", {.kind = MCL_REPLY_EN}},
    {"HD c3\r\n", {MCL_REPLY_HD, .text = B("c3")}},
};

static void replies_are_read_and_written(void **state)
{
    (void)state;
    for (const struct reply_case *c = replies; c < replies + MCL_COUNT(replies); c++) {
        mcl_text_reply got;
        size_t line_size = strcspn(c->wire, "\n") + 1;
        for (size_t size = 0; size < strlen(c->wire); size++) {
            mcl_bytes part = {c->wire, size};
            assert_int_equal(mcl_text_parse_reply(&part, &got), MCL_PARSE_MORE);
            assert_int_equal(part.size, size);
            assert_int_equal(got.value.size, size < line_size ? 0 : c->reply.value.size);
        }
        mcl_bytes input = mcl_bytes_of(c->wire);
        assert_int_equal(mcl_text_parse_reply(&input, &got), MCL_PARSE_DONE);
        assert_int_equal(input.size, 0);
        assert_int_equal(got.kind, c->reply.kind);
        assert_int_equal(got.flags, c->reply.flags);
        assert_same_bytes(got.key, c->reply.key);
        assert_same_bytes(got.value, c->reply.value);
        assert_same_bytes(got.text, c->reply.text);
        assert_int_equal(got.has_cas, c->reply.has_cas);
        assert_int_equal(got.cas, c->reply.cas);

        mcl_buffer out = {0};
        mcl_text_write_reply(&out, &c->reply);
        assert_same_bytes(mcl_buffer_bytes(&out), ((mcl_bytes){c->wire, line_size}));
        mcl_buffer_free(&out);
    }
}

static void bad_replies_are_refused(void **state)
{
    (void)state;
    char endless[MCL_REPLY_LINE_MAX + 1] = {0};
    memset(endless, 'x', MCL_REPLY_LINE_MAX);
    const char *const cases[] = {
        "\r\n",
        "HTTP/1.1 400 Bad Request\r\n",
        "END now\r\n",
        "12x\r\n",
        "12 13\r\n",
        "STAT\r\n",
        "VALUE k 0\r\n",
        "VALUE k 4294967296 1\r\n",
        "VALUE k 0 1073741825\r\n",
        "VALUE k 0 1 x\r\n",
        "VALUE\r\n",
        "VALUE k 0x 1\r\n",
        "VALUE k 0 1x\r\n",
        "VALUE k 0 1 2x\r\n",
        "VALUE k 0 1 2 3\r\n",
        "VALUE k 0 1 18446744073709551616\r\n",
        "VALUE k 0 1 18446744073709551620\r\n",
        "VALUE k 0 1\r\nabc\r\n",
        "VA\r\n",
        "VA -1\r\n",
        endless,
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_bytes input = mcl_bytes_of(cases[i]);
        mcl_text_reply got;
        assert_int_equal(mcl_text_parse_reply(&input, &got), MCL_PARSE_BAD);
        assert_bytes(input, cases[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_are_read_and_written),
        cmocka_unit_test(bad_requests_name_their_error),
        cmocka_unit_test(a_retrieval_is_written_key_by_key),
        cmocka_unit_test(every_command_has_a_verb),
        cmocka_unit_test(a_storage_line_reads_the_same_on_either_path),
        cmocka_unit_test(replies_are_read_and_written),
        cmocka_unit_test(bad_replies_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Requests and the replies that they get, on a fresh server with a frozen clock. Each dialogue is
 * sent whole, cut in two at every byte, and a byte at a time. A | stands for CRLF. */
#include "common/protocol/binary.h"
#include "tests/unit/server/session/talk.h"
#include "tests/unit/unit.h"

typedef struct dialogue {
    const char *name, *requests, *replies;
} dialogue;

static const dialogue dialogues[] = {
    {"set and get", "set k 5 0 2|hi|get k|gets z k|",
     "STORED|VALUE k 5 2|hi|END|VALUE k 5 2 1|hi|END|"},
    {"an empty value", "set k 0 0 0||get k|", "STORED|VALUE k 0 0||END|"},
    {"a value that looks like a reply", "set k 0 0 7||END||get k|",
     "STORED|VALUE k 0 7||END||END|"},
    {"conditions",
     "replace k 0 0 1|a|add k 0 0 1|b|add k 0 0 1|c|append k 9 0 1|d|prepend k 0 0 1|e|get k|",
     "NOT_STORED|STORED|NOT_STORED|STORED|STORED|VALUE k 0 3|ebd|END|"},
    {"cas", "cas k 0 0 1 1|a|set k 0 0 1|b|cas k 0 0 1 0|c|cas k 0 0 1 1|d|cas k 0 0 1 1|e|",
     "NOT_FOUND|STORED|EXISTS|STORED|EXISTS|"},
    {"counters", "incr n 1|set n 0 0 3|100|decr n 1|get n|decr n 500|set n 0 0 1|x|incr n 1|",
     "NOT_FOUND|STORED|99|VALUE n 0 3|99 |END|0|STORED|"
     "CLIENT_ERROR cannot increment or decrement non-numeric value|"},
    {"touch and gat", "touch k 1|set k 0 0 1|a|touch k 9|gat -1 k|get k|",
     "NOT_FOUND|STORED|TOUCHED|VALUE k 0 1|a|END|END|"},
    {"delete and flush", "set k 0 0 1|a|delete k|delete k|set k 0 0 1|a|flush_all|get k|",
     "STORED|DELETED|NOT_FOUND|STORED|OK|END|"},
    {"noreply hides errors too",
     "set k 0 0 1 noreply|a|incr k 1 noreply|add k 0 0 1 noreply|abcmn|", "MN|"},
    {"a wrong byte count", "set k 0 0 2|abcde|get k|", "CLIENT_ERROR bad data chunk|ERROR|END|"},
    {"a bad line's value is a command", "set k x 0 2|mn|",
     "CLIENT_ERROR bad command line format|MN|"},
    {"nothing runs after quit", "mn|quit|mn|", "MN|"},

    {"meta flags in their order", "ms k 2 T60 F3 c|hi|mg k t T90 s v f h k O7|mg k t h|",
     "HD c1|VA 2 t60 s2 f3 h0 kk O7|hi|HD t90 h1|"},
    {"quiet mode", "mg k q|md k q|ms k 1 q|a|ms k 1 q ME|a|mg k q|mn|", "NF|NS|HD|MN|"},
    {"a base64 key", "ms YSBi 1 b k|a|mg YSBi b k v|md eA== b k|",
     "HD kYSBi b|VA 1 kYSBi b|a|NF keA== b|"},
    {"a lease on a miss", "mg k N30 t v|mg k N30|ms k 1|a|mg k N30|", "VA 0 t30 W||HD Z|HD|HD|"},
    {"a lease on a stale item", "ms k 1|a|md k I T9|mg k t v|mg k|ms k 1 C1 I|b|mg k v|",
     "HD|HD|VA 1 t9 X W|a|HD Z X|HD|VA 1 Z X|b|"},
    {"a lease before expiry", "ms k 1 T60|a|mg k R60|mg k R61|mg k R61|", "HD|HD|HD W|HD Z|"},
    {"meta arithmetic", "ma n|ma n T5 N60 J9 v t|ma n MD D4 v t c|ma n C1|",
     "NF|VA 1 t60|9|VA 1 t60 c2|5|EX|"},
    {"meta debug", "me k|ms k 1 T60|a|me k|",
     "EN|HD|ME k exp=-60 la=0 cas=1 fetch=no cls=1 size=61|"},
    {"a bad flag's value is skipped", "ms k 2 Y|mn|ms k 2 MZ|mn|",
     "CLIENT_ERROR invalid flag|CLIENT_ERROR invalid mode for ms M token|"},

    /* Flags of releases after 1.6.18. */
    {"E chooses the CAS", "ms k 1 E70 c|5|ma k E71 c|md k I E72|mg k c|mg z N0 E73 c|ms k 1 c|a|",
     "HD c70|HD c71|HD|HD c72 X W|HD c73 W|HD c1|"},
    {"ms s gives the size", "ms k 2 s|ab|ms k 1 MA s|c|ms k 1 ME s|d|", "HD s2|HD s3|NS s1|"},
    {"ms MA N creates", "ms k 1 MA|a|ms k 1 MA N30|b|ms k 1 MA N90|c|mg k t v|",
     "NS|HD|HD|VA 2 t30|bc|"},
    {"md x leaves an empty item",
     "ms k 1 F3 T60|a|md k x|mg k f t c v|md k x I F4 T9|mg k s f t c|md z x|",
     "HD|HD|VA 0 f0 t-1 c1||HD|HD s0 f4 t9 c2 X W|NF|"},
    {"E0 is a token, except to ms", "ms k 1 E0 c|5|ma k E0 c|mg z N0 E0 c|",
     "HD c1|HD c0|HD c0 W|"},
    {"mg C omits a known value", "ms k 1|a|mg k C1 v c|mg k C2 v c|", "HD|HD c1|VA 1 c1|a|"},
};

static mcl_buffer with_line_ends(const char *text)
{
    mcl_buffer out = {0};
    for (; *text; text++)
        mcl_buffer_append(&out, *text == '|' ? MCL_LITERAL("\r\n") : (mcl_bytes){text, 1});
    return out;
}

/* Sends `first` bytes, and then the rest in parts of `step`. */
static void hold(mcl_bytes requests, mcl_bytes replies, size_t first, size_t step)
{
    offline s = offline_open((mcl_server_options){0});
    talk t = talk_open(&s, (mcl_session_host){0});
    t.in_place = first % 2;
    t.read_size = step;
    for (size_t size = first; requests.size > 0; size = MCL_MIN(step, requests.size)) {
        talk_send(&t, (mcl_bytes){requests.data, size});
        requests = mcl_bytes_skip(requests, size);
    }
    assert_same_bytes(mcl_buffer_bytes(&t.heard), replies);
    talk_close(&t);
    offline_close(&s);
}

/* Frees both buffers. */
static void cut_every_way(mcl_buffer *requests, mcl_buffer *replies)
{
    for (size_t cut = 1; cut <= mcl_buffer_size(requests); cut++)
        hold(mcl_buffer_bytes(requests), mcl_buffer_bytes(replies), cut, SIZE_MAX);
    hold(mcl_buffer_bytes(requests), mcl_buffer_bytes(replies), 1, 1);
    mcl_buffer_free(requests);
    mcl_buffer_free(replies);
}

static void lines_every_way(void **state)
{
    const dialogue *d = *state;
    mcl_buffer requests = with_line_ends(d->requests), replies = with_line_ends(d->replies);
    cut_every_way(&requests, &replies);
}

static void binary_packets_every_way(void **state)
{
    (void)state;
    const mcl_bytes k = MCL_LITERAL("k"), none = MCL_LITERAL("");
    const struct {
        mcl_binary_request request;
        mcl_bytes value;
        mcl_binary_reply reply; /* none if it has no opaque */
    } steps[] = {
        {{MCL_OP_SET, 1, .key = k, .flags = 7}, MCL_LITERAL("41"), {.opaque = 1, .cas = 1}},
        {{MCL_OP_APPENDQ, 2, .key = k}, MCL_LITERAL("0"), {0}},
        {{MCL_OP_INCR, 3, .key = k, .delta = 2},
         none,
         {.opaque = 3, .cas = 3, .value = MCL_LITERAL("\0\0\0\0\0\0\x01\x9c")}},
        {{MCL_OP_GETK, 4, .key = k},
         none,
         {.opaque = 4,
          .has_flags = true,
          .flags = 7,
          .cas = 3,
          .key = k,
          .value = MCL_LITERAL("412")}},
        {{MCL_OP_SETQ, 5, .cas = 1, .key = k},
         none,
         {.opaque = 5, .status = MCL_BINARY_EXISTS, .value = MCL_LITERAL("Data exists for key.")}},
        {{MCL_OP_DELETE, 6, .key = k}, none, {.opaque = 6}},
        {{MCL_OP_GETQ, 7, .key = k}, none, {0}},
        {{0x7f, .opaque = 8},
         MCL_LITERAL("skipped"),
         {.opaque = 8,
          .status = MCL_BINARY_UNKNOWN_COMMAND,
          .value = MCL_LITERAL("Unknown command")}},
        {{MCL_OP_QUIT, .opaque = 9}, none, {.opaque = 9}},
        {{MCL_OP_NOOP, .opaque = 10}, none, {0}},
    };
    mcl_buffer requests = {0}, replies = {0};
    for (size_t i = 0; i < MCL_COUNT(steps); i++) {
        mcl_binary_write_request(&requests, &steps[i].request, steps[i].value);
        mcl_binary_reply reply = steps[i].reply;
        reply.opcode = steps[i].request.opcode;
        if (reply.opaque)
            mcl_binary_write_reply(&replies, &reply);
    }
    cut_every_way(&requests, &replies);
}

int main(void)
{
    struct CMUnitTest tests[MCL_COUNT(dialogues) + 1] = {
        cmocka_unit_test(binary_packets_every_way)};
    for (size_t i = 0; i < MCL_COUNT(dialogues); i++)
        tests[i + 1] = (struct CMUnitTest){.name = dialogues[i].name,
                                           .test_func = lines_every_way,
                                           .initial_state = (void *)&dialogues[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

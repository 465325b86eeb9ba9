/* A whole connection to a server, in any protocol. The first byte chooses the test:
 *
 *   even   The replies must not depend on how the bytes are cut up on their way in and out.
 *   odd    Little memory, odd settings, random faults, a moving clock and a watcher.
 *
 * Either way the store must be sound afterwards, with no chunk left behind. In the rest of the
 * input, the byte FILL and a byte N stand for N * 256 letters, so that small inputs carry large
 * values. */
#include "common/random.h"
#include "server/session/output.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/server/session/talk.h"

enum {
    FILL = 0xfe,
    FILL_UNIT = 256,
    STREAM_MAX = 256 * 1024,
    HEARD_MAX = 4 * 1024 * 1024
};

static mcl_buffer expand(const uint8_t *data, size_t size)
{
    mcl_buffer stream = {0};
    for (size_t i = 0; i < size && mcl_buffer_size(&stream) < STREAM_MAX; i++) {
        bool fills = data[i] == FILL && i + 1 < size;
        size_t count = fills ? (size_t)data[++i] * FILL_UNIT : 1;
        char *room = mcl_buffer_reserve(&stream, count);
        REQUIRE(room);
        memset(room, fills ? 'x' : data[i], count);
        mcl_buffer_commit(&stream, count);
    }
    return stream;
}

static bool goes_on(const talk *t)
{
    return t->state < MCL_SESSION_CLOSE && mcl_buffer_size(&t->heard) < HEARD_MAX;
}

static void send_a_piece(talk *t, mcl_bytes *stream, mcl_random *random)
{
    uint32_t scale = 2u << mcl_random_below(random, stream->size > 4096 ? 15 : 8);
    size_t size = 1 + mcl_random_below(random, (uint32_t)MCL_MIN(scale, stream->size));
    t->read_size = 1 + mcl_random_below(random, 20000);
    t->in_place = mcl_random_below(random, 2);
    talk_send(t, (mcl_bytes){stream->data, size});
    *stream = mcl_bytes_skip(*stream, size);
}

/* Statistics count reads and writes, and upkeep runs between them. */
static bool is_repeatable(mcl_bytes stream, mcl_bytes heard)
{
    static const char *const words[] = {"stats", "watch", "lru", "slabs", "cache_", "\x80\x10"};
    for (size_t i = 0; i < MCL_COUNT(words); i++) {
        if (contains(stream, words[i]))
            return false;
    }
    /* An error takes back only the part of a reply that has not been sent. */
    return heard.size < MCL_OUTPUT_LIMIT || !contains(heard, "CLIENT_ERROR");
}

static void compare_cuts(mcl_bytes stream, mcl_random *random)
{
    mcl_server_options options = {.max_chunk_size = 16 * 1024};
    offline one = offline_open(options), other = offline_open(options);
    talk whole = talk_open(&one, (mcl_session_host){0});
    talk cut = talk_open(&other, (mcl_session_host){0});

    talk_send(&whole, stream);
    for (mcl_bytes rest = stream; rest.size > 0 && goes_on(&cut);)
        send_a_piece(&cut, &rest, random);

    mcl_bytes expected = mcl_buffer_bytes(&whole.heard), heard = mcl_buffer_bytes(&cut.heard);
    /* A long line ends the connection only if it arrives in parts. */
    if (is_repeatable(stream, expected))
        REQUIRE(goes_on(&cut) ? mcl_bytes_equal(heard, expected)
                              : mcl_bytes_start_with(expected, heard));
    talk_close(&whole);
    talk_close(&cut);
    offline_close(&one);
    offline_close(&other);
}

static mcl_decision random_verdict(void *random, mcl_command command, mcl_bytes key,
                                   const char **message)
{
    REQUIRE(command == MCL_COMMAND_FLUSH || (key.size >= 1 && key.size <= MCL_KEY_MAX));
    *message = "fault\r\nEND";
    uint32_t number = mcl_random_below(random, 24);
    return number <= MCL_DECISION_LOSE_REPLY ? (mcl_decision)number : MCL_DECISION_RUN;
}

static void stress(mcl_bytes stream, uint8_t settings, mcl_random *random)
{
    offline s = offline_open((mcl_server_options){
        .memory_mb = 2,
        .max_item_size = 128 * 1024,
        .max_chunk_size = 16 * 1024,
        .growth_factor = 2,
        .no_cas = settings & 2,
        .no_evictions = settings & 4,
        .flat_lru = settings & 8,
        .requests_per_turn = settings & 16 ? 3 : 0,
        .prefix_delimiter = settings & 32 ? ':' : '\0',
    });
    talk watcher = talk_open(&s, (mcl_session_host){.id = 1});
    talk_send(&watcher, settings & 64 ? MCL_LITERAL("watch fetchers mutations evictions\r\n")
                                      : MCL_LITERAL("set k 0 0 9\r\nhalf"));
    talk t = talk_open(&s, (mcl_session_host){.intercept = random_verdict, .context = random});
    while (stream.size > 0 && goes_on(&t)) {
        t.deaf = mcl_random_below(random, 4) == 0;
        send_a_piece(&t, &stream, random);
        while (t.state == MCL_SESSION_HELD || t.state == MCL_SESSION_REPLY_LOST)
            talk_send(&t, MCL_LITERAL(""));
        mcl_clock_advance(s.clock, mcl_random_below(random, 2000));
    }
    talk_send(&watcher, MCL_LITERAL(""));
    talk_close(&t);
    talk_close(&watcher);
    offline_close(&s);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    mcl_random random = {data[0]};
    mcl_buffer stream = expand(data + 1, size - 1);
    if (data[0] % 2 == 0)
        compare_cuts(mcl_buffer_bytes(&stream), &random);
    else
        stress(mcl_buffer_bytes(&stream), data[0], &random);
    mcl_buffer_free(&stream);
    return 0;
}

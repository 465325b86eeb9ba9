#include "tests/unit/server/session/talk.h"

#include "tests/fuzz/fuzz.h"

static const int64_t start_ms = 1800000000000;

offline offline_open(mcl_server_options options)
{
    offline s;
    REQUIRE(mcl_clock_create(&s.clock) == MCL_OK);
    mcl_clock_freeze(s.clock, true);
    REQUIRE(mcl_clock_advance(s.clock, start_ms - mcl_clock_now_ms(s.clock)) == MCL_OK);
    options.size = sizeof options;
    options.clock = s.clock;
    REQUIRE(mcl_engine_create(&options, &s.engine, NULL) == MCL_OK);
    return s;
}

void offline_close(offline *s)
{
    const char *broken = mcl_store_check(mcl_engine_store(s->engine));
    if (broken)
        fprintf(stderr, "%s\n", broken);
    REQUIRE(!broken);
    REQUIRE(offline_busy_chunks(s) == 0);
    mcl_engine_destroy(s->engine);
    mcl_clock_destroy(s->clock);
}

static bool count_busy(void *count, const mcl_chunk_info *chunk)
{
    *(size_t *)count += chunk->state == MCL_CHUNK_BUSY;
    return true;
}

size_t offline_busy_chunks(const offline *s)
{
    size_t count = 0;
    uint32_t page = 0, now = mcl_engine_now(s->engine);
    while (mcl_store_visit_chunks(mcl_engine_store(s->engine), now, page, count_busy, &count))
        page++;
    return count;
}

talk talk_open(const offline *s, mcl_session_host host)
{
    host.remote = "tcp:127.0.0.1:40000";
    host.local = "tcp:127.0.0.1:11211";
    talk t = {.session = mcl_session_open(s->engine, &host)};
    REQUIRE(t.session);
    return t;
}

void talk_close(talk *t)
{
    mcl_session_close(t->session);
    mcl_buffer_free(&t->unread);
    mcl_buffer_free(&t->heard);
}

static void take_output(talk *t)
{
    while (!t->deaf && mcl_session_unsent(t->session) > 0) {
        struct iovec parts[3];
        size_t count = mcl_session_gather(t->session, parts, MCL_COUNT(parts));
        size_t taken = 0, limit = t->read_size ? t->read_size : SIZE_MAX;
        for (size_t i = 0; i < count; i++) {
            size_t size = MCL_MIN(parts[i].iov_len, limit - taken);
            mcl_buffer_append(&t->heard, (mcl_bytes){parts[i].iov_base, size});
            taken += size;
        }
        REQUIRE(taken > 0 && taken <= mcl_session_unsent(t->session));
        mcl_session_sent(t->session, taken);
    }
}

static void run_once(talk *t)
{
    /* A copy of the exact size, freed at once, lets AddressSanitizer see any stray use of it. */
    mcl_bytes input = mcl_buffer_bytes(&t->unread);
    char *copy = exact_copy(input);
    input.data = copy;
    t->state = mcl_session_run(t->session, &input);
    free(copy);
    mcl_buffer_consume(&t->unread, mcl_buffer_size(&t->unread) - input.size);
    REQUIRE(t->state != MCL_SESSION_READ || input.size < MCL_SESSION_INPUT_MAX);
    take_output(t);
}

void talk_send(talk *t, mcl_bytes bytes)
{
    while (t->in_place && bytes.size > 0 && mcl_buffer_size(&t->unread) == 0) {
        struct iovec room = mcl_session_value_room(t->session);
        size_t size = MCL_MIN(room.iov_len, bytes.size);
        if (size == 0)
            break;
        memcpy(room.iov_base, bytes.data, size);
        mcl_session_filled(t->session, size);
        bytes = mcl_bytes_skip(bytes, size);
    }
    mcl_buffer_append(&t->unread, bytes);
    do
        run_once(t);
    while (t->state == MCL_SESSION_FULL && !t->deaf);
}

/* Many clients on many workers, over real sockets, while others watch, read statistics, list items
 * and move pages. Run it under ThreadSanitizer. cmocka's assertions belong to the main thread, so
 * each actor only notes the first thing that went wrong. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include <mclab/server.h>

#include "common/protocol/number.h"
#include "common/protocol/text.h"
#include "common/random.h"
#include "tests/unit/harness/bed.h"

enum {
    WRITERS = 6,
    ROUNDS = 500,
    VISITS = 150,
    VALUE_MAX = 700000
};

typedef struct actor {
    pthread_t thread;
    int fd;
    unsigned hits;
    mcl_random random;
    mcl_buffer out, in;
    const char *failure;
    const atomic_bool *finished;
} actor;

static bool check(actor *self, bool condition, const char *failure)
{
    if (!condition && !self->failure)
        self->failure = failure;
    return condition;
}

static bool send_all(actor *self)
{
    mcl_bytes bytes = mcl_buffer_bytes(&self->out);
    mcl_buffer_clear(&self->out);
    return check(self, send(self->fd, bytes.data, bytes.size, MSG_NOSIGNAL) == (ssize_t)bytes.size,
                 "could not send");
}

static bool receive_more(actor *self)
{
    char *room = mcl_buffer_reserve(&self->in, 65536);
    ssize_t size = room ? recv(self->fd, room, 65536, 0) : -1;
    if (size > 0)
        mcl_buffer_commit(&self->in, (size_t)size);
    return check(self, size > 0, "no reply came");
}

/* Sends what is in `out`, and reads one reply. It stays valid until the next. */
static mcl_text_reply exchange(actor *self)
{
    mcl_text_reply reply;
    mcl_buffer_clear(&self->in);
    for (bool open = send_all(self); open && receive_more(self);) {
        mcl_bytes input = mcl_buffer_bytes(&self->in);
        mcl_parse parse = mcl_text_parse_reply(&input, &reply);
        if (parse == MCL_PARSE_DONE)
            return reply;
        open = check(self, parse == MCL_PARSE_MORE, "a reply made no sense");
    }
    return (mcl_text_reply){.kind = MCL_REPLY_ERROR};
}

/* Writers. A value is one byte repeated, and the byte follows from its size. */

static void store_value(actor *self, uint32_t key)
{
    static const uint32_t limits[] = {3000, 3000, 30000, 30000, 30000, VALUE_MAX};
    uint32_t limit = limits[mcl_random_below(&self->random, MCL_COUNT(limits))];
    uint32_t size = limit - mcl_random_below(&self->random, limit / 8);
    mcl_buffer_printf(&self->out, "ms v:%u %u\r\n", key, size);
    memset(mcl_buffer_reserve(&self->out, size), (char)size, size);
    mcl_buffer_commit(&self->out, size);
    mcl_text_end_line(&self->out);
    mcl_reply_kind kind = exchange(self).kind;
    check(self, kind == MCL_REPLY_HD || kind == MCL_REPLY_SERVER_ERROR, "a store went wrong");
}

static void read_value(actor *self, uint32_t key)
{
    mcl_buffer_printf(&self->out, "mg v:%u v\r\n", key);
    mcl_text_reply reply = exchange(self);
    mcl_bytes value = reply.value;
    if (!value.data)
        return;
    self->hits++;
    check(self,
          value.data[0] == (char)value.size &&
              memcmp(value.data, value.data + 1, value.size - 1) == 0,
          "a value was torn");
}

static void add_one_by_cas(actor *self)
{
    for (mcl_reply_kind kind = MCL_REPLY_EX; kind != MCL_REPLY_HD && !self->failure;) {
        mcl_buffer_printf(&self->out, "mg swapped v c\r\n");
        mcl_text_reply reply = exchange(self);
        uint64_t count = 0;
        if (!check(self, mcl_parse_digits(reply.value, &count), "the counter is gone"))
            return;
        mcl_bytes token = mcl_bytes_skip(mcl_take_word(&reply.text), 1);
        mcl_buffer_printf(&self->out, "ms swapped 6 C%.*s\r\n%06u\r\n", (int)token.size, token.data,
                          (unsigned)count + 1);
        kind = exchange(self).kind;
    }
}

static void *write_and_read(void *context)
{
    actor *self = context;
    for (int i = 0; i < ROUNDS && !self->failure; i++) {
        store_value(self, mcl_random_below(&self->random, 300));
        read_value(self, mcl_random_below(&self->random, 300));
        mcl_buffer_printf(&self->out, "incr added 1\r\n");
        check(self, exchange(self).kind == MCL_REPLY_NUMBER, "an increment went wrong");
        add_one_by_cas(self);
    }
    return NULL;
}

/* Onlookers */

static void *administer(void *context)
{
    static const char *const commands[] = {
        "stats",
        "stats settings",
        "stats items",
        "stats slabs",
        "stats conns",
        "stats sizes",
        "stats detail on",
        "stats detail dump",
        "stats detail off",
        "lru mode flat",
        "lru mode segmented",
        "lru_crawler crawl all",
        "verbosity 2",
        "verbosity 0",
        "lru_crawler metadump all",
        "slabs automove 2",
        "slabs automove 1",
        "stats cachedump 16 0",
        "slabs reassign -1 0",
        "slabs reassign -1 26",
        "stats reset",
    };
    actor *self = context;
    while (!*self->finished && !self->failure) {
        mcl_buffer_printf(&self->out, "%s\r\nmn\r\n",
                          commands[mcl_random_below(&self->random, MCL_COUNT(commands))]);
        mcl_buffer_clear(&self->in);
        for (bool open = send_all(self); open && receive_more(self);) {
            mcl_bytes reply = mcl_buffer_bytes(&self->in);
            open = !memmem(reply.data, reply.size, "MN\r\n", 4);
            check(self, !mcl_bytes_start_with(reply, MCL_LITERAL("ERROR")), "a command failed");
        }
    }
    return NULL;
}

/* Watchers come, hear of at least the next arrival, and leave with their backlogs unread. */
static void visit_as_watchers(uint16_t port)
{
    for (int i = 0; i < VISITS; i++) {
        int fd = bed_dial(port, NULL, BED_DEADLINE_MS);
        bed_ask(fd, "watch fetchers mutations evictions connevents\r\n", "OK\r\n");
        close(bed_dial(port, NULL, BED_DEADLINE_MS));
        bed_expect(fd, "ts=");
        shutdown(fd, SHUT_WR);
        for (char rest[4096]; i % 2 && recv(fd, rest, sizeof rest, 0) > 0;)
            continue;
        close(fd);
    }
}

static void count_eviction(void *evictions, const mcl_event *event)
{
    *(atomic_uint *)evictions += event->kind == MCL_EVENT_EVICT;
}

static void count_line(void *lines, const char *line)
{
    *(atomic_uint *)lines += line[0] != '\0';
}

static void no_increment_is_lost_and_no_value_torn(void **state)
{
    (void)state;
    atomic_uint evictions = 0, lines = 0;
    mcl_server_options options = {.size = sizeof options,
                                  .threads = 4,
                                  .memory_mb = 16,
                                  .track_sizes = true,
                                  .observer = count_eviction,
                                  .observer_context = &evictions,
                                  .log = count_line,
                                  .context = &lines,
                                  .verbosity = 2};
    mcl_server *server;
    assert_ok(mcl_server_start(&options, &server, NULL));
    uint16_t port = mcl_server_port(server);
    int fd = bed_dial(port, NULL, BED_DEADLINE_MS);
    /* Their class has one page, which it keeps, so they are never evicted. */
    bed_ask(fd, "ms added 1\r\n0\r\nms swapped 1\r\n0\r\n", "HD\r\nHD\r\n");

    atomic_bool finished = false;
    actor actors[WRITERS + 2];
    for (size_t i = 0; i < MCL_COUNT(actors); i++) {
        actors[i] = (actor){
            .fd = bed_dial(port, NULL, BED_DEADLINE_MS), .random = {i}, .finished = &finished};
        assert_int_equal(pthread_create(&actors[i].thread, NULL,
                                        i < WRITERS ? write_and_read : administer, &actors[i]),
                         0);
    }
    visit_as_watchers(port);
    for (size_t i = 0; i < MCL_COUNT(actors); i++) {
        finished = i >= WRITERS;
        pthread_join(actors[i].thread, NULL);
    }
    for (size_t i = 0; i < MCL_COUNT(actors); i++) {
        assert_string_equal(actors[i].failure ? actors[i].failure : "", "");
        assert_true(i >= WRITERS || actors[i].hits > 0);
        close(actors[i].fd);
        mcl_buffer_free(&actors[i].in);
        mcl_buffer_free(&actors[i].out);
    }

    char expected[64];
    snprintf(expected, sizeof expected, "%d\r\n%d\r\n", WRITERS * ROUNDS, WRITERS * ROUNDS);
    bed_ask(fd, "incr added 0\r\nincr swapped 0\r\n", expected);
    assert_true(evictions > 0 && lines > 0);
    mcl_server_stop(server);
    close(fd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(no_increment_is_lost_and_no_value_torn)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* All that a client sends to a server that wants a login. Until the password has been sent, the
 * store must see nothing and the log must say nothing. The input is also read as a list of logins,
 * and as the prefixes of an address. */
#include <stdlib.h>

#include "server/engine/logins.h"
#include "server/net/manner.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/server/session/talk.h"

#define PASSWORD "sesame"

static void observe(void *count, const mcl_event *event)
{
    (void)event;
    ++*(size_t *)count;
}

static void log_line(void *count, const char *line)
{
    (void)line;
    ++*(size_t *)count;
}

static void describe_cluster(void *context, mcl_buffer *out)
{
    (void)context;
    mcl_buffer_append(out, MCL_LITERAL("1\nlocalhost|127.0.0.1|11211\n"));
}

static void converse(mcl_bytes stream, size_t step)
{
    size_t seen = 0;
    offline s = offline_open((mcl_server_options){.logins = "u:" PASSWORD,
                                                  .verbosity = 2,
                                                  .log = log_line,
                                                  .context = &seen,
                                                  .observer = observe,
                                                  .observer_context = &seen});
    talk t = talk_open(&s, (mcl_session_host){.describe_cluster = describe_cluster});
    seen = 0;
    for (mcl_bytes rest = stream; rest.size > 0 && t.state < MCL_SESSION_CLOSE;) {
        size_t size = MCL_MIN(step, rest.size);
        talk_send(&t, (mcl_bytes){rest.data, size});
        rest = mcl_bytes_skip(rest, size);
    }
    if (!contains(stream, PASSWORD))
        REQUIRE(seen == 0 && !mcl_session_is_logged_in(t.session) &&
                !contains(mcl_buffer_bytes(&t.heard), "localhost"));
    talk_close(&t);
    offline_close(&s);
}

static void read_as_settings(mcl_bytes input)
{
    char *text = strndup(input.data, input.size);
    REQUIRE(text);
    if (mcl_logins_check(text, NULL) == MCL_OK &&
        mcl_logins_accept(text, MCL_LITERAL("u"), MCL_LITERAL(PASSWORD)))
        REQUIRE(contains(input, "u:" PASSWORD));
    free(text);

    mcl_listen_manner manner;
    mcl_bytes address = input;
    if (mcl_take_manner(&address, &(mcl_server_options){0}, &manner, NULL) == MCL_OK)
        REQUIRE(!manner.tls && address.data + address.size == input.data + input.size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    mcl_bytes input = {(const char *)data + 1, size - 1};
    converse(input, (size_t)data[0] * data[0] + 1);
    read_as_settings(input);
    return 0;
}

#include "cli/load/load.h"

#include <stdio.h>
#include <stdlib.h>

#include <uv.h>

#include "common/error.h"
#include "server/net/system.h"

enum {
    READ_SIZE = 16 * 1024,
    TICK_MS = 10,
};

static const uint64_t second_ns = 1000000000, patience_ns = 10 * UINT64_C(1000000000);

typedef struct run run;

typedef struct connection {
    uv_tcp_t socket;
    uv_connect_t connecting;
    uv_write_t writing;
    run *run;
    uint32_t server;
    cli_traffic traffic;
    mcl_buffer input, output;
    uint64_t due_ns;
    struct connection *next_idle;
} connection;

struct run {
    const cli_load_plan *plan;
    cli_load_result *result;
    mcl_status status;
    mcl_error *error;
    uv_loop_t loop;
    uv_timer_t ticker;
    uv_idle_t pacer; /* timers count milliseconds, so keeping a rate means polling */
    cli_traffic_source source;
    connection *connections, *idle;
    uint32_t opened, connected, busy;
    uint64_t started_ns, heard_ns, reported_ns, batches;
    bool stopping;
    uint64_t next_key[MCL_SERVER_LIST_MAX]; /* to fill, by server */
};

static void fail(connection *c, mcl_status status, const char *cause)
{
    run *r = c->run;
    if (r->status == MCL_OK)
        r->status = mcl_fail(r->error, status, "%s: %s",
                             mcl_server_list_at(r->plan->servers, c->server)->address, cause);
    uv_stop(&r->loop);
}

static void on_written(uv_write_t *request, int code)
{
    if (code < 0 && code != UV_ECANCELED)
        fail(request->handle->data, MCL_UNAVAILABLE, uv_strerror(code));
}

static void send_output(connection *c)
{
    uv_stream_t *stream = (uv_stream_t *)&c->socket;
    uv_buf_t part = {.base = c->output.memory, .len = mcl_buffer_size(&c->output)};
    int code = c->output.failed ? UV_ENOMEM : uv_try_write(stream, &part, 1);
    if (code == UV_EAGAIN || (code >= 0 && (size_t)code < part.len)) {
        part.base += MCL_MAX(code, 0);
        part.len -= (size_t)MCL_MAX(code, 0);
        code = uv_write(&c->writing, stream, &part, 1, on_written);
    }
    if (code < 0)
        fail(c, MCL_UNAVAILABLE, uv_strerror(code));
}

static void start_batch(connection *c, uint64_t due_ns)
{
    run *r = c->run;
    mcl_buffer_clear(&c->output);
    if (!r->plan->fill)
        cli_traffic_write_mix(&c->traffic, &c->output);
    else if (!cli_traffic_write_fill(&c->traffic, &r->next_key[c->server], &c->output))
        return;
    c->due_ns = due_ns;
    r->busy++;
    r->batches++;
    send_output(c);
}

static void on_pace(uv_idle_t *pacer)
{
    run *r = pacer->data;
    uint64_t due_ns = r->started_ns + (uint64_t)((double)r->batches * 1e9 / (double)r->plan->rate);
    connection *c = r->idle;
    if (c && !r->stopping && due_ns <= uv_hrtime()) {
        r->idle = c->next_idle;
        start_batch(c, due_ns);
    }
}

static bool is_paced(const run *r)
{
    return r->plan->rate && !r->plan->fill;
}

static void become_idle(connection *c, uint64_t now_ns)
{
    run *r = c->run;
    if (is_paced(r)) {
        c->next_idle = r->idle;
        r->idle = c;
    } else if (!r->stopping) {
        start_batch(c, now_ns);
    }
}

static void tally(run *r, uint64_t now_ns)
{
    r->result->counts = r->source.counts;
    r->result->seconds = (double)(now_ns - r->started_ns) / 1e9;
}

static void on_room(uv_handle_t *handle, size_t suggested, uv_buf_t *room)
{
    (void)suggested;
    mcl_buffer *input = &((connection *)handle->data)->input;
    room->base = mcl_buffer_reserve(input, READ_SIZE);
    room->len = room->base ? input->capacity - input->end : 0;
}

static void on_read(uv_stream_t *stream, ssize_t size, const uv_buf_t *room)
{
    (void)room;
    connection *c = stream->data;
    run *r = c->run;
    if (size < 0)
        fail(c, MCL_UNAVAILABLE, size == UV_EOF ? "closed the connection" : uv_strerror((int)size));
    if (size <= 0)
        return;
    mcl_buffer_commit(&c->input, (size_t)size);
    mcl_bytes input = mcl_buffer_bytes(&c->input);
    mcl_error cause;
    mcl_parse parse = cli_traffic_read(&c->traffic, &input, &cause);
    mcl_buffer_consume(&c->input, mcl_buffer_size(&c->input) - input.size);
    if (parse == MCL_PARSE_BAD)
        fail(c, MCL_PROTOCOL_ERROR, cause.message);
    if (parse != MCL_PARSE_DONE)
        return;

    r->heard_ns = uv_hrtime();
    cli_latency_add(&r->result->latency, r->heard_ns - c->due_ns);
    r->busy--;
    become_idle(c, r->heard_ns);
    if (r->busy == 0 && (r->stopping || r->plan->fill))
        uv_stop(&r->loop);
}

static void on_connected(uv_connect_t *request, int code)
{
    connection *c = request->handle->data;
    run *r = c->run;
    if (code == 0)
        code = uv_read_start(request->handle, on_room, on_read);
    if (code < 0) {
        fail(c, MCL_UNAVAILABLE, uv_strerror(code));
    } else if (++r->connected == r->plan->connections) {
        r->started_ns = r->heard_ns = r->reported_ns = uv_hrtime();
        for (uint32_t i = 0; i < r->connected; i++)
            become_idle(&r->connections[i], r->started_ns);
        if (is_paced(r))
            uv_idle_start(&r->pacer, on_pace);
    }
}

/* The connection that has kept the run waiting longest, or NULL if all are idle. */
static connection *slowest(const run *r)
{
    connection *found = NULL;
    for (connection *c = r->connections; c < r->connections + r->opened; c++) {
        bool waits = c->traffic.answered < c->traffic.step_count || c->traffic.awaits_end ||
                     !uv_is_active((uv_handle_t *)&c->socket); /* not yet connected */
        if (waits && (!found || c->due_ns < found->due_ns))
            found = c;
    }
    return found;
}

static void on_tick(uv_timer_t *ticker)
{
    run *r = ticker->data;
    uint64_t now_ns = uv_hrtime();
    connection *silent = now_ns - r->heard_ns > patience_ns ? slowest(r) : NULL;
    if (silent)
        fail(silent, MCL_TIMEOUT, "no answer for ten seconds");
    if (r->started_ns == 0)
        return;
    tally(r, now_ns);
    r->stopping = !r->plan->fill && r->result->seconds >= r->plan->seconds;
    if (r->stopping && r->busy == 0)
        uv_stop(&r->loop);
    if (r->plan->progress && now_ns - r->reported_ns >= second_ns) {
        r->reported_ns = now_ns;
        r->plan->progress(r->result);
    }
}

static int connect_to(connection *c, const mcl_server_entry *server)
{
    char port[8];
    snprintf(port, sizeof port, "%u", server->port);
    uv_getaddrinfo_t lookup;
    int code = uv_getaddrinfo(&c->run->loop, &lookup, NULL, server->host, port,
                              &(struct addrinfo){.ai_socktype = SOCK_STREAM});
    if (code < 0)
        return code;
    /* Servers often listen on IPv4 alone, although their name has both kinds of address. */
    const struct addrinfo *chosen = lookup.addrinfo;
    while (chosen->ai_family != AF_INET && chosen->ai_next)
        chosen = chosen->ai_next;
    uv_tcp_nodelay(&c->socket, 1);
    code = uv_tcp_connect(&c->connecting, &c->socket, chosen->ai_addr, on_connected);
    uv_freeaddrinfo(lookup.addrinfo);
    return code;
}

static void open_connections(run *r)
{
    uint32_t servers = (uint32_t)mcl_server_list_count(r->plan->servers);
    while (r->status == MCL_OK && r->opened < r->plan->connections) {
        connection *c = &r->connections[r->opened];
        c->run = r;
        c->server = r->opened++ % servers;
        r->next_key[c->server] = c->server;
        uv_tcp_init(&r->loop, &c->socket);
        c->socket.data = c;
        int code = cli_traffic_init(&c->traffic, &r->source, c->server, servers)
                       ? connect_to(c, mcl_server_list_at(r->plan->servers, c->server))
                       : UV_ENOMEM;
        if (code < 0)
            fail(c, MCL_UNAVAILABLE, uv_strerror(code));
    }
}

static void drive(run *r)
{
    uv_timer_init(&r->loop, &r->ticker);
    uv_idle_init(&r->loop, &r->pacer);
    r->ticker.data = r->pacer.data = r;
    r->heard_ns = uv_hrtime();
    uv_timer_start(&r->ticker, on_tick, TICK_MS, TICK_MS);
    open_connections(r);
    uv_run(&r->loop, UV_RUN_DEFAULT);
    tally(r, uv_hrtime());

    mcl_uv_loop_close(&r->loop);
    for (connection *c = r->connections; c < r->connections + r->opened; c++) {
        mcl_buffer_free(&c->input);
        mcl_buffer_free(&c->output);
        free(c->traffic.steps);
    }
}

mcl_status cli_load_run(const cli_load_plan *plan, cli_load_result *result, mcl_error *error)
{
    *result = (cli_load_result){0};
    run r = {.plan = plan, .result = result, .error = error};
    r.connections = calloc(plan->connections, sizeof(connection));
    bool ready = r.connections && cli_traffic_source_init(&r.source, &plan->mix, plan->seed);
    int code = ready ? mcl_os_loop_init(&r.loop) : UV_ENOMEM;
    if (code == 0)
        drive(&r);
    else
        r.status = mcl_fail(error, MCL_SYSTEM_ERROR, "could not start: %s", uv_strerror(code));
    free(r.source.value);
    free(r.connections);
    return r.status;
}

/* A mock server that gives one canned reply to whatever it is asked, and then hangs up. */
#include <netinet/in.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/random.h"
#include "tests/unit/client/scene.h"

typedef struct mock {
    int listener;
    char address[32];
    pthread_t thread;
    pthread_mutex_t lock;
    char reply[20000];
    size_t reply_size;
} mock;

static void *serve(void *argument)
{
    mock *server = argument;
    char request[4096];
    for (int accepted; (accepted = accept(server->listener, NULL, NULL)) >= 0; close(accepted)) {
        if (recv(accepted, request, sizeof request, 0) <= 0)
            continue;
        pthread_mutex_lock(&server->lock);
        send(accepted, server->reply, server->reply_size, MSG_NOSIGNAL);
        pthread_mutex_unlock(&server->lock);
    }
    return NULL;
}

static int start_mock(void **state)
{
    static mock server = {.lock = PTHREAD_MUTEX_INITIALIZER};
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    server.listener = socket(AF_INET, SOCK_STREAM, 0);
    if (server.listener < 0 || bind(server.listener, (struct sockaddr *)&address, size) ||
        listen(server.listener, 16) ||
        getsockname(server.listener, (struct sockaddr *)&address, &size))
        return -1;
    snprintf(server.address, sizeof server.address, "127.0.0.1:%u", ntohs(address.sin_port));
    *state = &server;
    return pthread_create(&server.thread, NULL, serve, &server);
}

static int stop_mock(void **state)
{
    mock *server = *state;
    shutdown(server->listener, SHUT_RDWR);
    pthread_join(server->thread, NULL);
    return close(server->listener);
}

static mcl_client *connect_to(mock *server, mcl_bytes reply)
{
    pthread_mutex_lock(&server->lock);
    memcpy(server->reply, reply.data, reply.size);
    server->reply_size = reply.size;
    pthread_mutex_unlock(&server->lock);

    mcl_client_options options = {.size = sizeof options,
                                  .servers = server->address,
                                  .manual_upkeep = true,
                                  .connect_timeout_ms = SCENE_PATIENT_MS,
                                  .io_timeout_ms = SCENE_PATIENT_MS};
    mcl_client *client;
    assert_ok(mcl_client_create(&options, &client, NULL));
    return client;
}

static void assert_plain_text(const char *message)
{
    assert_true(*message);
    for (; *message; message++)
        assert_true((unsigned char)*message >= ' ');
}

/* Asks for keys a and b, and checks that a failure hands over no data. */
static mcl_status gets_both(mock *server, mcl_bytes reply, mcl_value values[2])
{
    mcl_client *client = connect_to(server, reply);
    const mcl_bytes keys[] = {mcl_text("a"), mcl_text("b")};
    mcl_error error;
    mcl_status status = mcl_client_gets_many(client, keys, 2, NULL, values, &error);
    if (status != MCL_OK)
        assert_plain_text(error.message);
    for (int i = 0; i < 2; i++)
        assert_int_equal(values[i].data != NULL, values[i].status == MCL_OK);
    mcl_client_destroy(client);
    return status;
}

static const char good_reply[] = "VALUE b 0 2 7\r\nbb\r\nVALUE a 0 1 8\r\na\r\nEND\r\n";

static void a_reply_is_good_only_when_it_is_whole(void **state)
{
    mcl_value values[2];
    for (size_t size = 0; size < strlen(good_reply); size++) {
        assert_status(gets_both(*state, (mcl_bytes){good_reply, size}, values), MCL_UNAVAILABLE);
        assert_status(values[0].status, MCL_UNAVAILABLE);
        assert_status(values[1].status, MCL_UNAVAILABLE);
    }
    assert_ok(gets_both(*state, mcl_text(good_reply), values));
    assert_string_equal(values[0].data, "a");
    assert_string_equal(values[1].data, "bb");
    mcl_values_release(values, 2);
}

static void wrong_replies_to_a_read_are_errors(void **state)
{
    static char endless_line[10000];
    memset(endless_line, 'V', sizeof endless_line - 1);
    const struct {
        const char *reply;
        mcl_status status;
    } cases[] = {
        {"VALUE other 0 1 1\r\nx\r\nEND\r\n", MCL_PROTOCOL_ERROR},
        {"VALUE a 0 1 1\r\nx\r\nVALUE a 0 1 1\r\ny\r\nEND\r\n", MCL_PROTOCOL_ERROR},
        {"VALUE a 0 1\r\nx\r\nEND\r\n", MCL_PROTOCOL_ERROR},
        {"VALUE a 0 1 1\r\nxyz\r\nEND\r\n", MCL_PROTOCOL_ERROR},
        {"VALUE a 0 -1 1\r\nEND\r\n", MCL_PROTOCOL_ERROR},
        {"VALUE a 4294967296 1 1\r\nx\r\nEND\r\n", MCL_PROTOCOL_ERROR},
        {"VALUE a 0 18446744073709551615 1\r\n", MCL_PROTOCOL_ERROR},
        {"VALUE a 0 1000000000 1\r\n", MCL_TOO_LARGE},
        {"VALUE a 0 1 1\r\nx\r\nSTORED\r\n", MCL_PROTOCOL_ERROR},
        {"VA 1000000000\r\n", MCL_PROTOCOL_ERROR},
        {"HTTP/1.1 400 Bad Request\r\n", MCL_PROTOCOL_ERROR},
        {endless_line, MCL_PROTOCOL_ERROR},
        {"ERROR\r\n", MCL_SERVER_ERROR},
        {"SERVER_ERROR \x1b[2J\r\n", MCL_SERVER_ERROR},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_value values[2];
        assert_status(gets_both(*state, mcl_text(cases[i].reply), values), cases[i].status);
        assert_true(values[0].status > MCL_CONFLICT && values[1].status > MCL_CONFLICT);
    }
}

static void wrong_replies_to_a_write_leave_it_in_doubt(void **state)
{
    const char *replies[] = {"",
                             "STOR",
                             "DELETED\r\n",
                             "END\r\n",
                             "EXISTS\r\n",
                             "-1\r\n",
                             "99999999999999999999\r\n",
                             "VALUE a 0 1\r\nx\r\nEND\r\n",
                             "VALUE a 0 1000000000\r\n"};
    for (size_t i = 0; i < 2 * MCL_COUNT(replies); i++) {
        mcl_client *client = connect_to(*state, mcl_text(replies[i / 2]));
        mcl_status status = i % 2 ? scene_set(client, "a", "v")
                                  : mcl_client_incr(client, mcl_text("a"), 1, NULL, NULL, NULL);
        assert_status(status, MCL_OUTCOME_UNKNOWN);
        mcl_client_destroy(client);
    }
}

static void what_follows_a_reply_is_not_kept_for_the_next_request(void **state)
{
    mcl_client *client = connect_to(*state, mcl_text("END\r\nVALUE a 0 1\r\nx\r\nEND\r\n"));
    assert_get(client, "a", NULL);
    assert_get(client, "a", NULL);
    mcl_client_destroy(client);
}

static void damaged_replies_never_crash(void **state)
{
    mcl_random random = {1};
    int refused = 0;
    for (int i = 0; i < 500; i++) {
        char reply[sizeof good_reply];
        memcpy(reply, good_reply, sizeof reply);
        for (int changes = 0; changes < 2; changes++)
            reply[mcl_random_below(&random, sizeof reply - 1)] =
                "\0\r\n 09-abE\xff"[mcl_random_below(&random, 11)];
        mcl_value values[2];
        refused += gets_both(*state, (mcl_bytes){reply, sizeof reply - 1}, values) != MCL_OK;
        mcl_values_release(values, 2);
    }
    assert_true(refused > 400);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reply_is_good_only_when_it_is_whole),
        cmocka_unit_test(wrong_replies_to_a_read_are_errors),
        cmocka_unit_test(wrong_replies_to_a_write_leave_it_in_doubt),
        cmocka_unit_test(what_follows_a_reply_is_not_kept_for_the_next_request),
        cmocka_unit_test(damaged_replies_never_crash),
    };
    return cmocka_run_group_tests(tests, start_mock, stop_mock);
}

/* Amazon ElastiCache's auto-discovery: the text dialect, and two commands that memcached lacks.
 *
 *     config get cluster                 ->  CONFIG cluster 0 SIZE
 *     get AmazonElastiCache:cluster      ->  VALUE AmazonElastiCache:cluster 0 SIZE
 *
 * The value, which the session's host writes, and END follow as for any get. The value has two
 * lines that end in a bare LF: a version, and then `name|address|port` for each node. */
#include "server/session/commands.h"

#define LEGACY_KEY "AmazonElastiCache:cluster"

/* How the reply starts, or NULL for any other request. */
static const char *heading_for(const mcl_text_request *text)
{
    if (text->error)
        return NULL;
    mcl_bytes rest = text->rest;
    if (text->verb == MCL_VERB_GET && mcl_bytes_is(text->key, LEGACY_KEY) &&
        mcl_take_word(&rest).size == 0)
        return "VALUE " LEGACY_KEY;
    if (text->verb == MCL_VERB_OTHER && mcl_bytes_is(mcl_take_word(&rest), "config") &&
        mcl_bytes_is(mcl_take_word(&rest), "get") && mcl_bytes_is(mcl_take_word(&rest), "cluster"))
        return "CONFIG cluster";
    return NULL;
}

static void run(mcl_session *session, const mcl_request *request)
{
    const char *heading = heading_for(&request->text);
    if (!heading) {
        mcl_text_dialect.run(session, request);
        return;
    }
    mcl_buffer nodes = {0};
    session->describe_cluster(session->context, &nodes);
    mcl_bytes value = mcl_buffer_bytes(&nodes);
    if (nodes.failed)
        mcl_say(session, "SERVER_ERROR out of memory");
    else
        mcl_buffer_printf(&session->output.bytes, "%s 0 %u\r\n%.*s\r\nEND\r\n", heading,
                          (unsigned)value.size, (int)value.size, value.data);
    mcl_buffer_free(&nodes);
}

static bool parse(mcl_bytes input, mcl_request *request)
{
    return mcl_text_dialect.parse(input, request);
}

const mcl_dialect mcl_discovery_dialect = {parse, run, {"\r\n", 2}};

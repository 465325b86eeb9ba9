#include "cli/ctl/remote.h"

#include <ctype.h>

#include <curl/curl.h>

#include "common/error.h"

enum {
    CONNECT_TIMEOUT_S = 10,
    CURL_TIMEOUT_MAX_S = INT32_MAX / 1000,
    ANSWER_TIMEOUT_S = 120, /* beyond the time that a wait was given */
    ANSWER_MAX = 2000 * 1000 * 1000
};

/* The request */

static bool is_every_node(const control_field *field, const json_t *value)
{
    return field->type == CONTROL_FIELD_NODES && json_integer_value(value) == MCL_EVERY_NODE;
}

static void append_encoded(mcl_buffer *url, const control_field *field, const json_t *value)
{
    mcl_buffer text = {0};
    if (is_every_node(field, value))
        mcl_buffer_append(&text, MCL_LITERAL("all"));
    else if (json_is_string(value))
        mcl_buffer_append(&text, control_json_string(value));
    else
        control_json_write(&text, value);

    mcl_bytes bytes = mcl_buffer_bytes(&text);
    for (size_t i = 0; i < bytes.size; i++) {
        unsigned char byte = (unsigned char)bytes.data[i];
        mcl_buffer_printf(url, isalnum(byte) ? "%c" : "%%%02X", byte);
    }
    url->failed |= text.failed;
    mcl_buffer_free(&text);
}

static json_t *with_member(json_t *body, const control_field *field, json_t *value)
{
    if (field->type == CONTROL_FIELD_BYTES || field->type == CONTROL_FIELD_LINES)
        return control_json_with_bytes(body, field->name, control_json_string(value));
    json_t *member = is_every_node(field, value) ? json_string("all") : json_incref(value);
    if (json_object_set_new(body, field->name, member) == 0)
        return body;
    json_decref(body);
    return NULL;
}

/* The fields in the path are a route's first ones. The others go in the body of a POST, and
 * otherwise in the query. */
static void compose(const control_route *route, const json_t *arguments, mcl_buffer *url,
                    mcl_buffer *body)
{
    control_field fields[CONTROL_FIELDS_MAX];
    size_t count = control_route_fields(route, fields), next = 0;
    const char *path = route->path;
    for (const char *brace; (brace = strchr(path, '{')); path = strchr(brace, '}') + 1, next++) {
        mcl_buffer_append(url, (mcl_bytes){path, (size_t)(brace - path)});
        append_encoded(url, &fields[next], json_object_get(arguments, fields[next].name));
    }
    mcl_buffer_printf(url, "%s", path);

    bool post = !strcmp(route->method, "POST");
    json_t *members = post ? json_object() : NULL;
    for (char separator = '?'; next < count; next++) {
        json_t *value = json_object_get(arguments, fields[next].name);
        if (value && post) {
            members = with_member(members, &fields[next], value);
        } else if (value) {
            mcl_buffer_printf(url, "%c%s=", separator, fields[next].name);
            append_encoded(url, &fields[next], value);
            separator = '&';
        }
    }
    if (post)
        control_json_write(body, members);
    json_decref(members);
}

/* The exchange */

static size_t receive(char *data, size_t one, size_t size, void *context)
{
    (void)one;
    mcl_buffer *body = context;
    mcl_buffer_append(body, (mcl_bytes){data, size});
    return body->failed || mcl_buffer_size(body) > ANSWER_MAX ? 0 : size;
}

static CURLcode exchange(const char *method, const char *url, mcl_bytes body, long timeout_s,
                         control_response *response)
{
    CURL *curl = curl_easy_init();
    struct curl_slist *headers = curl_slist_append(NULL, "Content-Type: application/json");
    CURLcode result = CURLE_OUT_OF_MEMORY;
    long status = 0;
    if (curl && headers) {
        curl_easy_setopt(curl, CURLOPT_URL, url);
        curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, method);
        curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http");
        curl_easy_setopt(curl, CURLOPT_PROXY, ""); /* whatever http_proxy says */
        curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_TIMEOUT_S);
        curl_easy_setopt(curl, CURLOPT_TIMEOUT, timeout_s);
        curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
        curl_easy_setopt(curl, CURLOPT_WRITEDATA, &response->body);
        if (body.size > 0) {
            curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
            curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE, (long)body.size);
            curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body.data);
        }
        result = curl_easy_perform(curl);
        curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
        struct curl_header *version;
        if (result == CURLE_OK && curl_easy_header(curl, CONTROL_VERSION_HEADER, 0, CURLH_HEADER,
                                                   -1, &version) != CURLHE_OK)
            result = CURLE_WEIRD_SERVER_REPLY;
    }
    response->status = (unsigned)status;
    curl_slist_free_all(headers);
    curl_easy_cleanup(curl);
    return result;
}

mcl_status cli_remote_call(const char *address, const control_route *route, const json_t *arguments,
                           control_response *response, mcl_error *error)
{
    *response = (control_response){0};
    mcl_buffer url = {0}, body = {0};
    address += strspn(address, " \t");
    size_t size = strlen(address);
    while (size > 0 && strchr("/ \t\r\n", address[size - 1]))
        size--;
    mcl_buffer_printf(&url, "%s%.*s", strstr(address, "://") ? "" : "http://", (int)size, address);
    compose(route, arguments, &url, &body);
    mcl_buffer_append(&url, MCL_LITERAL("\0"));

    /* Under `run --client-clock`, an advance moves our own clock while we wait for its answer. */
    double extra_s = json_real_value(json_object_get(arguments, "timeout")) +
                     MCL_MAX(json_real_value(json_object_get(arguments, "seconds")), 0);
    long timeout_s = ANSWER_TIMEOUT_S + (long)extra_s;
    if (timeout_s > CURL_TIMEOUT_MAX_S)
        timeout_s = 0; /* none */
    CURLcode result = CURLE_OUT_OF_MEMORY;
    if (!url.failed && !body.failed && curl_global_init(CURL_GLOBAL_NOTHING) == CURLE_OK) {
        result = exchange(route->method, mcl_buffer_bytes(&url).data, mcl_buffer_bytes(&body),
                          timeout_s, response);
        curl_global_cleanup();
    }
    mcl_buffer_free(&url);
    mcl_buffer_free(&body);

    if (result == CURLE_OUT_OF_MEMORY || response->body.failed)
        return mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    if (result == CURLE_WEIRD_SERVER_REPLY || result == CURLE_UNSUPPORTED_PROTOCOL)
        return mcl_fail(error, MCL_UNAVAILABLE,
                        "%.100s is not mclab's control API; `mclab up` prints that address",
                        address);
    if (result != CURLE_OK)
        return mcl_fail(error, MCL_UNAVAILABLE,
                        "no cluster answers at %.100s (%s); start one with `mclab up`, or set "
                        "MCLAB_CONTROL",
                        address, curl_easy_strerror(result));
    return MCL_OK;
}

#include "control/arguments.h"

#include <stdio.h>

#include "common/error.h"
#include "control/input.h"

enum {
    VALUES_MAX = 4 * CONTROL_FIELDS_MAX, /* in a body */
    SAFE_DIGITS = 18                     /* Jansson can hold any integer with so many */
};

typedef struct reader {
    control_field fields[CONTROL_FIELDS_MAX];
    size_t count;
    json_t *arguments;
    mcl_error *error;
} reader;

/* One value */

static bool takes_bytes(const control_field *field)
{
    return field->type == CONTROL_FIELD_BYTES || field->type == CONTROL_FIELD_LINES;
}

static mcl_status refuse(const control_field *field, mcl_error *error)
{
    static const char *const wanted[] = {
        [CONTROL_FIELD_FLAG] = "true or false",
        [CONTROL_FIELD_INTEGER] = "a whole number",
        [CONTROL_FIELD_REAL] = "a number",
        [CONTROL_FIELD_TOKEN] = "a whole number below 2^64",
        [CONTROL_FIELD_TEXT] = "text",
        [CONTROL_FIELD_BYTES] = "a string, or pairs of hex digits under its name with _hex",
        [CONTROL_FIELD_LINES] = "a string, or pairs of hex digits under its name with _hex",
        [CONTROL_FIELD_NODE] = "a node's number",
        [CONTROL_FIELD_NODES] = "a node's number, or all",
    };
    char range[64] = "";
    if (field->max > 0)
        snprintf(range, sizeof range, " from %.0f to %.0f", field->min, field->max);
    return mcl_fail(error, MCL_INVALID, "'%s' must be %s%s", field->name, wanted[field->type],
                    takes_bytes(field) ? "" : range);
}

/* False if `word` is no value of the field. *out can still be NULL, if memory ran out. */
static bool parse_word(const control_field *field, const char *word, json_t **out)
{
    uint64_t number = 0;
    double real = 0;
    bool whole = control_read_number(word, &number);
    bool in_range = control_read_real(word, &real) && real >= field->min && real <= field->max;
    bool on = !strcmp(word, "true") || !strcmp(word, "1") || !*word;

    switch (field->type) {
    case CONTROL_FIELD_FLAG:
        *out = json_boolean(on);
        return on || !strcmp(word, "false") || !strcmp(word, "0");
    case CONTROL_FIELD_INTEGER:
        *out = json_integer((json_int_t)number);
        return whole && in_range;
    case CONTROL_FIELD_REAL:
        *out = json_real(real);
        return in_range;
    case CONTROL_FIELD_TOKEN:
        *out = control_json_token(number);
        return whole;
    default:
        if (field->type == CONTROL_FIELD_NODES && !strcmp(word, "all")) {
            *out = json_integer(MCL_EVERY_NODE);
            return true;
        }
        *out = json_integer((json_int_t)number);
        return whole && number < INT32_MAX;
    }
}

static bool parse(const control_field *field, mcl_bytes text, json_t **out)
{
    bool has_nul = memchr(text.data, '\0', text.size) != NULL;
    if (takes_bytes(field) || field->type == CONTROL_FIELD_TEXT) {
        *out = json_stringn_nocheck(text.data, text.size);
        return takes_bytes(field) || (!has_nul && control_is_utf8(text));
    }
    char word[64];
    if (has_nul || text.size >= sizeof word)
        return false;
    snprintf(word, sizeof word, "%.*s", (int)text.size, text.data);
    return parse_word(field, word, out);
}

mcl_status control_arguments_add(json_t *arguments, const control_field *field, mcl_bytes text,
                                 mcl_error *error)
{
    if (json_object_get(arguments, field->name))
        return mcl_fail(error, MCL_INVALID, "'%s' is given twice", field->name);
    json_t *value = NULL;
    if (!parse(field, text, &value)) {
        json_decref(value);
        return refuse(field, error);
    }
    if (json_object_set_new(arguments, field->name, value) != 0)
        return mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    return MCL_OK;
}

/* Finding a field */

static const control_field *find(const reader *from, mcl_bytes name, bool *hex)
{
    for (const control_field *field = from->fields; field < from->fields + from->count; field++) {
        mcl_bytes own = mcl_bytes_of(field->name);
        if (!mcl_bytes_start_with(name, own))
            continue;
        *hex = takes_bytes(field) && mcl_bytes_is(mcl_bytes_skip(name, own.size), "_hex");
        if (*hex || name.size == own.size)
            return field;
    }
    return NULL;
}

static mcl_status unknown(const reader *from, mcl_bytes name)
{
    char known[200] = "";
    size_t used = 0;
    for (size_t i = 0; i < from->count && used < sizeof known; i++)
        used += (size_t)snprintf(known + used, sizeof known - used, "%s%s", i ? ", " : "",
                                 from->fields[i].name);
    return mcl_fail(from->error, MCL_INVALID, "no field named '%.*s'; this route takes %s",
                    (int)MCL_MIN(name.size, 40), name.data, from->count ? known : "none");
}

/* Adds the field whose text `scratch` holds, and frees that. */
static mcl_status add_scratch(reader *from, const control_field *field, bool valid,
                              mcl_buffer *scratch)
{
    mcl_status status;
    if (scratch->failed)
        status = mcl_fail(from->error, MCL_NO_MEMORY, "out of memory");
    else if (!valid)
        status = refuse(field, from->error);
    else
        status =
            control_arguments_add(from->arguments, field, mcl_buffer_bytes(scratch), from->error);
    mcl_buffer_free(scratch);
    return status;
}

/* The path and the query */

bool control_route_matches(const control_route *route, mcl_bytes path)
{
    mcl_bytes pattern = mcl_bytes_of(route->path);
    while (pattern.size > 0 && path.size > 0) {
        mcl_bytes wanted = mcl_bytes_take_until(&pattern, '/'),
                  given = mcl_bytes_take_until(&path, '/');
        if (wanted.data[0] != '{' && !mcl_bytes_equal(wanted, given))
            return false;
    }
    return pattern.size == 0 && path.size == 0;
}

static mcl_status read_encoded(reader *from, mcl_bytes name, mcl_bytes text)
{
    bool hex = false, valid = true;
    const control_field *field = find(from, name, &hex);
    if (!field)
        return unknown(from, name);

    mcl_buffer decoded = {0};
    while (text.size > 0 && valid) {
        size_t size = hex ? 2 : text.data[0] == '%' ? 3 : 1;
        int plain = text.data[0] == '+' ? ' ' : (unsigned char)text.data[0];
        int byte = size > 1 ? control_hex_byte(mcl_bytes_skip(text, size - 2)) : plain;
        valid = byte >= 0;
        mcl_buffer_append(&decoded, (mcl_bytes){&(char){(char)byte}, 1});
        text = mcl_bytes_skip(text, valid ? size : 0);
    }
    if (valid || hex)
        return add_scratch(from, field, valid, &decoded);
    mcl_buffer_free(&decoded);
    return mcl_fail(from->error, MCL_INVALID, "'%s' has a %% without two hex digits", field->name);
}

static mcl_status read_path(reader *from, mcl_bytes pattern, mcl_bytes path)
{
    mcl_status status = MCL_OK;
    while (pattern.size > 0 && status == MCL_OK) {
        mcl_bytes wanted = mcl_bytes_take_until(&pattern, '/'),
                  given = mcl_bytes_take_until(&path, '/');
        if (wanted.data[0] == '{')
            status = read_encoded(from, (mcl_bytes){wanted.data + 1, wanted.size - 2}, given);
    }
    return status;
}

static mcl_status read_query(reader *from, mcl_bytes query)
{
    mcl_status status = MCL_OK;
    while (query.size > 0 && status == MCL_OK) {
        mcl_bytes value = mcl_bytes_take_until(&query, '&');
        if (value.size == 0)
            continue;
        mcl_bytes name = mcl_bytes_take_until(&value, '=');
        status = read_encoded(from, name, value);
    }
    return status;
}

/* The body */

/* Spells a member as text, so that it is checked by the same code as a query's. */
static bool spell(const control_field *field, const json_t *body, mcl_buffer *out)
{
    const json_t *value = json_object_get(body, field->name);
    if (takes_bytes(field))
        return control_json_read_bytes(body, field->name, out);
    if (json_is_string(value)) {
        mcl_buffer_append(out, control_json_string(value));
        return field->type == CONTROL_FIELD_TEXT || field->type == CONTROL_FIELD_TOKEN ||
               field->type == CONTROL_FIELD_NODES;
    }
    double real = json_real_value(value);
    if (json_is_real(value) && real > -0x1p53 && real < 0x1p53 && real == (double)(int64_t)real)
        mcl_buffer_printf(out, "%.0f", real); /* some languages write every number as 100.0 */
    else
        control_json_write(out, value);
    return field->type != CONTROL_FIELD_TEXT;
}

static mcl_status read_object(reader *from, json_t *body)
{
    bool seen[CONTROL_FIELDS_MAX] = {0}, hex;
    for (void *each = json_object_iter(body); each; each = json_object_iter_next(body, each)) {
        mcl_bytes name = mcl_bytes_of(json_object_iter_key(each));
        const control_field *field = find(from, name, &hex);
        if (!field)
            return unknown(from, name);
        if (seen[field - from->fields] || json_is_null(json_object_iter_value(each)))
            continue;
        seen[field - from->fields] = true; /* NAME may come beside NAME_hex, as in our replies */
        mcl_buffer text = {0};
        bool valid = spell(field, body, &text);
        mcl_status status = add_scratch(from, field, valid, &text);
        if (status != MCL_OK)
            return status;
    }
    return MCL_OK;
}

/* The size of the string, the number or the one other byte that `text` starts with. */
static size_t token_size(mcl_bytes text)
{
    size_t size = 1;
    if (text.data[0] == '"') {
        while (size < text.size && text.data[size] != '"')
            size += text.data[size] == '\\' ? 2 : 1;
        return MCL_MIN(size + 1, text.size);
    }
    for (size = 0;
         size < text.size && text.data[size] && strchr("0123456789+-.eE", text.data[size]);)
        size++;
    return MCL_MAX(size, 1);
}

/* Copies a body for Jansson, with quotes around each token that its integers cannot hold. False if
 * it has too many values: each would take about a hundred bytes. */
static bool prepare_body(mcl_bytes text, mcl_buffer *out)
{
    for (size_t values = 0; text.size > 0;) {
        mcl_bytes token = {text.data, token_size(text)};
        values += token.data[0] == ',' || token.data[0] == '[' || token.data[0] == '{';
        if (values > VALUES_MAX)
            return false;
        size_t digits = 0;
        while (digits < token.size && token.data[digits] >= '0' && token.data[digits] <= '9')
            digits++;
        mcl_bytes quote = mcl_bytes_of(digits == token.size && digits > SAFE_DIGITS ? "\"" : "");
        mcl_buffer_append(out, quote);
        mcl_buffer_append(out, token);
        mcl_buffer_append(out, quote);
        text = mcl_bytes_skip(text, token.size);
    }
    return true;
}

static mcl_status parse_body(reader *from, mcl_bytes text)
{
    json_error_t problem;
    json_t *body = json_loadb(text.data, text.size,
                              JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &problem);
    if (!body && (json_error_code(&problem) == json_error_out_of_memory || !problem.text[0]))
        return MCL_NO_MEMORY;
    if (!body)
        return mcl_fail(from->error, MCL_INVALID, "the body is not JSON: line %d, column %d: %s",
                        problem.line, problem.column, problem.text);
    mcl_status status = json_is_object(body)
                            ? read_object(from, body)
                            : mcl_fail(from->error, MCL_INVALID, "the body must be a JSON object");
    json_decref(body);
    return status;
}

static mcl_status read_body(reader *from, mcl_bytes text)
{
    if (mcl_bytes_start_with(text, MCL_LITERAL("\xef\xbb\xbf")))
        text = mcl_bytes_skip(text, 3);
    if (text.size == 0)
        return MCL_OK;
    mcl_buffer prepared = {0};
    mcl_status status;
    if (!prepare_body(text, &prepared))
        status = mcl_fail(from->error, MCL_INVALID,
                          "the body is not JSON that any route takes: it has over %d values",
                          VALUES_MAX);
    else
        status = prepared.failed ? MCL_NO_MEMORY : parse_body(from, mcl_buffer_bytes(&prepared));
    mcl_buffer_free(&prepared);
    return status;
}

mcl_status control_arguments_read(const control_route *route, const control_request *request,
                                  json_t *arguments, mcl_error *error)
{
    reader from = {.arguments = arguments, .error = error};
    from.count = control_route_fields(route, from.fields);

    mcl_status status = read_path(&from, mcl_bytes_of(route->path), request->path);
    if (status == MCL_OK)
        status = read_query(&from, request->query);
    if (status == MCL_OK)
        status = read_body(&from, request->body);
    for (size_t i = 0; i < from.count && status == MCL_OK; i++) {
        if (from.fields[i].required && !json_object_get(arguments, from.fields[i].name))
            status = mcl_fail(error, MCL_INVALID, "'%s' is missing", from.fields[i].name);
    }
    return status;
}

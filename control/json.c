#include "control/json.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "common/escape.h"

static const char hex_digits[] = "0123456789abcdef";

bool control_is_utf8(mcl_bytes bytes)
{
    uint32_t character;
    for (size_t size; (size = mcl_utf8_decode(bytes, &character)) > 0;)
        bytes = mcl_bytes_skip(bytes, size);
    return bytes.size == 0;
}

int control_hex_byte(mcl_bytes digits)
{
    int byte = 0;
    for (size_t i = 0; i < 2; i++) {
        if (i == digits.size || !isxdigit((unsigned char)digits.data[i]))
            return -1;
        byte = byte * 16 + (int)(strchr(hex_digits, tolower(digits.data[i])) - hex_digits);
    }
    return byte;
}

static json_t *take_string(mcl_buffer *text)
{
    mcl_bytes bytes = mcl_buffer_bytes(text);
    json_t *string = text->failed ? NULL : json_stringn_nocheck(bytes.data, bytes.size);
    mcl_buffer_free(text);
    return string;
}

json_t *control_json_text(mcl_bytes bytes)
{
    if (control_is_utf8(bytes))
        return json_stringn_nocheck(bytes.size ? bytes.data : "", bytes.size);
    mcl_buffer text = {0};
    mcl_escape(&text, bytes);
    return take_string(&text);
}

static json_t *hex_string(mcl_bytes bytes)
{
    mcl_buffer text = {0};
    for (size_t i = 0; i < bytes.size; i++) {
        unsigned char byte = (unsigned char)bytes.data[i];
        const char digits[] = {hex_digits[byte >> 4], hex_digits[byte & 15]};
        mcl_buffer_append(&text, (mcl_bytes){digits, sizeof digits});
    }
    return take_string(&text);
}

json_t *control_json_token(uint64_t number)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%" PRIu64, number);
    return json_string(digits);
}

mcl_bytes control_json_string(const json_t *string)
{
    return (mcl_bytes){json_is_string(string) ? json_string_value(string) : "",
                       json_string_length(string)};
}

json_t *control_json_with_bytes(json_t *object, const char *name, mcl_bytes bytes)
{
    char hex_name[CONTROL_NAME_MAX];
    snprintf(hex_name, sizeof hex_name, "%s_hex", name);
    if (json_object_set_new(object, name, control_json_text(bytes)) == 0 &&
        (control_is_utf8(bytes) || json_object_set_new(object, hex_name, hex_string(bytes)) == 0))
        return object;
    json_decref(object);
    return NULL;
}

bool control_json_read_bytes(const json_t *object, const char *name, mcl_buffer *out)
{
    char hex_name[CONTROL_NAME_MAX];
    snprintf(hex_name, sizeof hex_name, "%s_hex", name);
    const json_t *hex = json_object_get(object, hex_name);
    if (!hex) {
        const json_t *text = json_object_get(object, name);
        mcl_buffer_append(out, control_json_string(text));
        return json_is_string(text);
    }
    for (mcl_bytes rest = control_json_string(hex); rest.size > 0; rest = mcl_bytes_skip(rest, 2)) {
        int byte = control_hex_byte(rest);
        if (byte < 0)
            return false;
        mcl_buffer_append(out, (mcl_bytes){&(char){(char)byte}, 1});
    }
    return json_is_string(hex);
}

static int append(const char *data, size_t size, void *context)
{
    mcl_buffer *out = context;
    mcl_buffer_append(out, (mcl_bytes){data, size});
    return out->failed ? -1 : 0;
}

void control_json_write(mcl_buffer *out, const json_t *value)
{
    if (json_dump_callback(value, append, out,
                           JSON_ENCODE_ANY | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15)) != 0)
        out->failed = true;
}

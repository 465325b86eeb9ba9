/* Building JSON with Jansson, and carrying arbitrary bytes in it.
 *
 * Bytes that are valid UTF-8 are the string NAME. Others are NAME_hex, and NAME then has them
 * escaped, for people to read. The history's records follow the same rule. */
#ifndef MCL_CONTROL_JSON_H
#define MCL_CONTROL_JSON_H

#include <stdint.h>

#include <jansson.h>

#include "common/buffer.h"

enum {
    CONTROL_NAME_MAX = 48 /* room for a member's name with "_hex" */
};

/* A string: the bytes if they are UTF-8, and escaped if not. NULL if memory ran out. */
json_t *control_json_text(mcl_bytes bytes);

/* A number that may need all 64 bits, as a string of digits. NULL if memory ran out. */
json_t *control_json_token(uint64_t number);

/* The bytes of a string; none for anything else. */
mcl_bytes control_json_string(const json_t *string);

/* Sets NAME and, if needed, NAME_hex. Returns `object`; or releases it and returns NULL if memory
 * ran out. `object` may be NULL. */
json_t *control_json_with_bytes(json_t *object, const char *name, mcl_bytes bytes);

/* Appends the bytes that NAME_hex or NAME stands for. False if the member is malformed. */
bool control_json_read_bytes(const json_t *object, const char *name, mcl_buffer *out);

/* Appends `value` as one line of ASCII, which is safe on a terminal. */
void control_json_write(mcl_buffer *out, const json_t *value);

bool control_is_utf8(mcl_bytes bytes);

/* The byte that the first two characters spell in hex, or -1. */
int control_hex_byte(mcl_bytes digits);

#endif

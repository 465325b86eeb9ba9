/* Shows arbitrary bytes as text that cannot steer a terminal or hide part of itself. */
#ifndef MCL_COMMON_ESCAPE_H
#define MCL_COMMON_ESCAPE_H

#include <stdint.h>

#include "common/buffer.h"

/* Decodes the first character and returns its length; 0 if `text` does not start with valid
 * UTF-8. */
size_t mcl_utf8_decode(mcl_bytes text, uint32_t *character);

/* How many bytes at the start of `text` are UTF-8 and not NUL. */
size_t mcl_utf8_valid_size(mcl_bytes text);

/* Appends `bytes` as valid UTF-8 on one line. Printable characters stay; a backslash is doubled;
 * CR, LF and tab become \r, \n and \t; every other byte becomes \xNN. */
void mcl_escape(mcl_buffer *out, mcl_bytes bytes);

/* The same, but each `special`, which is ASCII, becomes `spelling`. */
void mcl_escape_with(mcl_buffer *out, mcl_bytes bytes, char special, const char *spelling);

#endif

/* Shows arbitrary bytes as text that cannot steer a terminal or hide part of itself. */
#ifndef MCL_COMMON_ESCAPE_H
#define MCL_COMMON_ESCAPE_H

#include <stdint.h>

#include "common/buffer.h"

/* Decodes the first character and returns its length; 0 if `text` does not start with valid
 * UTF-8. */
size_t mcl_utf8_decode(mcl_bytes text, uint32_t *character);

/* Appends `bytes` as valid UTF-8 on one line. Printable characters stay; a backslash is doubled;
 * CR, LF and tab become \r, \n and \t; every other byte becomes \xNN. */
void mcl_escape(mcl_buffer *out, mcl_bytes bytes);

#endif

/* Java and .NET hash a string's UTF-16 code units, so a key must be read as they would hold it. */
#ifndef MCL_CLIENT_PLACEMENT_UTF16_H
#define MCL_CLIENT_PLACEMENT_UTF16_H

#include "common/escape.h"

typedef struct mcl_utf16_reader {
    mcl_bytes rest;   /* UTF-8 */
    uint16_t pending; /* the second half of a surrogate pair, or 0 */
} mcl_utf16_reader;

/* False at the end. A byte that is not UTF-8 becomes a lone surrogate, which no character does, so
 * different keys always give different units. */
static inline bool mcl_utf16_next(mcl_utf16_reader *reader, uint16_t *unit)
{
    if (reader->pending) {
        *unit = reader->pending;
        reader->pending = 0;
        return true;
    }
    if (reader->rest.size == 0)
        return false;
    uint32_t byte = (unsigned char)reader->rest.data[0], character = byte;
    size_t size = byte < 0x80 ? 1 : mcl_utf8_decode(reader->rest, &character);
    if (size == 0) {
        character = 0xdc00 | byte;
        size = 1;
    } else if (character > 0xffff) {
        reader->pending = (uint16_t)(0xdc00 | (character & 0x3ff));
        character = 0xd800 | (character - 0x10000) >> 10;
    }
    reader->rest = mcl_bytes_skip(reader->rest, size);
    *unit = (uint16_t)character;
    return true;
}

#endif

#include "common/escape.h"

size_t mcl_utf8_decode(mcl_bytes text, uint32_t *character)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text.data;
    if (text.size == 0)
        return 0;
    if (bytes[0] < 0x80) {
        *character = bytes[0];
        return 1;
    }
    size_t size = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4 || size > text.size)
        return 0;
    uint32_t value = bytes[0] & (0x7fu >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3fu);
    }
    if (value < smallest[size] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *character = value;
    return size;
}

size_t mcl_utf8_valid_size(mcl_bytes text)
{
    size_t at = 0;
    uint32_t character;
    for (size_t size; (size = mcl_utf8_decode(mcl_bytes_skip(text, at), &character)) && character;)
        at += size;
    return at;
}

static bool printable(uint32_t c)
{
    bool control = c < 0x20 || (c >= 0x7f && c <= 0x9f);
    bool reorders = c == 0x061c || c == 0x200e || c == 0x200f || (c >= 0x2028 && c <= 0x202e) ||
                    (c >= 0x2066 && c <= 0x2069);
    return !control && !reorders && c != '\\';
}

void mcl_escape(mcl_buffer *out, mcl_bytes bytes)
{
    static const char special[] = "\\\r\n\t", letters[] = "\\rnt";
    while (bytes.size > 0) {
        uint32_t character = 0;
        size_t size = mcl_utf8_decode(bytes, &character);
        if (size > 0 && printable(character)) {
            mcl_buffer_append(out, (mcl_bytes){bytes.data, size});
        } else {
            const char *found = memchr(special, bytes.data[0], sizeof special - 1);
            if (found)
                mcl_buffer_printf(out, "\\%c", letters[found - special]);
            else
                mcl_buffer_printf(out, "\\x%02x", (unsigned char)bytes.data[0]);
            size = 1;
        }
        bytes = mcl_bytes_skip(bytes, size);
    }
}

void mcl_escape_with(mcl_buffer *out, mcl_bytes bytes, char special, const char *spelling)
{
    while (bytes.size > 0 && memchr(bytes.data, special, bytes.size)) {
        mcl_escape(out, mcl_bytes_take_until(&bytes, special));
        mcl_buffer_append(out, mcl_bytes_of(spelling));
    }
    mcl_escape(out, bytes);
}

#include "common/protocol/base64.h"

#include <stdint.h>

enum {
    PADDING = 64 /* the place of '=' */
};

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";

char *mcl_put_base64(char *at, mcl_bytes bytes)
{
    for (size_t start = 0; start < bytes.size; start += 3) {
        size_t count = MCL_MIN(3, bytes.size - start);
        uint32_t group = 0;
        for (size_t i = 0; i < count; i++)
            group |= (uint32_t)(unsigned char)bytes.data[start + i] << (16 - 8 * i);
        for (size_t i = 0; i < 4; i++)
            *at++ = alphabet[i <= count ? (group >> (18 - 6 * i)) & 63 : PADDING];
    }
    return at;
}

size_t mcl_base64_decode(mcl_bytes text, char *out)
{
    size_t size = 0, digits = 0, padding = 0;
    uint32_t group = 0;
    bool ended = false;
    for (size_t i = 0; i < text.size; i++) {
        const char *found = memchr(alphabet, text.data[i], PADDING + 1);
        digits += found != NULL;
        if (!found || ended)
            continue;
        padding += found - alphabet == PADDING;
        group = group << 6 | ((uint32_t)(found - alphabet) & 63);
        if (digits % 4 != 0)
            continue;
        if (padding > 2)
            return 0;
        for (size_t byte = 0; byte < 3 - padding; byte++)
            out[size++] = (char)(group >> (16 - 8 * byte));
        ended = padding > 0;
    }
    return digits % 4 == 0 ? size : 0;
}

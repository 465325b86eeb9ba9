/* What every fuzz target includes. See README.md beside it. */
#ifndef MCL_TESTS_FUZZ_H
#define MCL_TESTS_FUZZ_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/bytes.h"

/* Each target defines this. libFuzzer calls it, or replay.c does. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void require_that(bool holds, const char *what, const char *file, int line)
{
    if (!holds) {
        fprintf(stderr, "%s:%d: not true: %s\n", file, line, what);
        abort();
    }
}

/* An assertion that every build keeps. */
#define REQUIRE(condition) require_that(condition, #condition, __FILE__, __LINE__)

/* The bytes in an allocation with none to spare. The caller frees it. */
static inline char *exact_copy(mcl_bytes bytes)
{
    char *copy = malloc(MCL_MAX(bytes.size, 1));
    REQUIRE(copy);
    if (bytes.size)
        memcpy(copy, bytes.data, bytes.size);
    return copy;
}

static inline bool contains(mcl_bytes bytes, const char *text)
{
    return bytes.size && memmem(bytes.data, bytes.size, text, strlen(text));
}

#endif

/* What every unit test includes: cmocka, and assertions on mclab's own types. */
#ifndef MCL_TESTS_UNIT_H
#define MCL_TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <mclab/status.h>

#include "common/bytes.h"

#ifdef assert_uint_in_range /* cmocka 2 has renamed it */
#undef assert_in_range
#define assert_in_range assert_uint_in_range
#endif

#define assert_status(actual, expected)                                                            \
    assert_string_equal(mcl_status_name(actual), mcl_status_name(expected))
#define assert_ok(actual) assert_status(actual, MCL_OK)
#define assert_bytes(actual, text) unit_assert_bytes(actual, mcl_bytes_of(text), __FILE__, __LINE__)
#define assert_same_bytes(actual, expected) unit_assert_bytes(actual, expected, __FILE__, __LINE__)

#define assert_mentions(error, words) unit_assert_mentions(&(error), words, __FILE__, __LINE__)

void unit_assert_bytes(mcl_bytes actual, mcl_bytes expected, const char *file, int line);
void unit_assert_mentions(const mcl_error *error, const char *words, const char *file, int line);

/* Reports the test as skipped, and says what this system lacks. */
#define skip_unless(present, what)                                                                 \
    do {                                                                                           \
        if (!(present)) {                                                                          \
            print_message("not run: this needs %s\n", what);                                       \
            skip();                                                                                \
        }                                                                                          \
    } while (0)

/* Whether qemu runs this program. It has no sock_diag, and /proc shows qemu's own memory. */
bool unit_is_emulated(void);

/* Bytes from malloc() that are in use, once the rest is given back. False unless glibc says. */
bool unit_measure_heap(size_t *bytes);

#endif

/* Reads the recorded answers in tests/data/placement. */
#ifndef MCL_TESTS_CLIENT_VECTORS_H
#define MCL_TESTS_CLIENT_VECTORS_H

#include <stddef.h>

/* Calls `check` with the fields of each row but the heading, and returns how many there were. */
size_t unit_each_vector(const char *file, size_t columns, void (*check)(char **fields));

#endif

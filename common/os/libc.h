/* What the C libraries spell differently. */
#ifndef MCL_OS_LIBC_H
#define MCL_OS_LIBC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* For __attribute__((format(MCL_PRINTF, ...))). On Windows, `printf` would mean Microsoft's. */
#if defined(_WIN32) && !defined(__clang__)
#define MCL_PRINTF gnu_printf
#else
#define MCL_PRINTF printf
#endif

/* For open(): the bytes come as they are, and programs that the host starts do not get the file. */
#ifdef _WIN32
#define MCL_OS_OPEN_FLAGS (O_BINARY | O_NOINHERIT)
#else
#define MCL_OS_OPEN_FLAGS O_CLOEXEC
#endif

/* Each turns a number into that byte order, or back. */

static inline uint64_t mcl_os_little_endian(uint64_t number)
{
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? number : __builtin_bswap64(number);
}

static inline uint64_t mcl_os_big_endian(uint64_t number)
{
    return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? number : __builtin_bswap64(number);
}

/* strtod() with a decimal point, whatever the host's locale has. False if there is no memory. */
bool mcl_os_read_real(const char *text, char **end, double *number);

/* Zeroed memory, or NULL. `size` is a multiple of `alignment`. It must not be given to free(). */
void *mcl_os_allocate_aligned(size_t alignment, size_t size);
void mcl_os_free_aligned(void *memory);

/* Monotonic time, good to a few milliseconds, and on Linux several times cheaper for that. */
int64_t mcl_os_coarse_ms(void);

#endif

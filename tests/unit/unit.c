#include "tests/unit/unit.h"

#include <malloc.h>
#include <sys/mman.h>

void unit_assert_bytes(mcl_bytes actual, mcl_bytes expected, const char *file, int line)
{
    if (mcl_bytes_equal(actual, expected))
        return;
    print_error("\"%.*s\" != \"%.*s\"\n", (int)actual.size, actual.data, (int)expected.size,
                expected.data);
    _fail(file, line);
}

void unit_assert_mentions(const mcl_error *error, const char *words, const char *file, int line)
{
    if (strstr(error->message, words))
        return;
    print_error("\"%s\" does not say \"%s\"\n", error->message, words);
    _fail(file, line);
}

bool unit_is_emulated(void)
{
    return madvise(NULL, 0, -1) == 0; /* Linux refuses advice that does not exist */
}

bool unit_measure_heap(size_t *bytes)
{
#ifdef __GLIBC__
    malloc_trim(0);
    struct mallinfo2 heap = mallinfo2();
    *bytes = heap.uordblks + heap.hblkhd;
    return true;
#else
    *bytes = 0;
    return false;
#endif
}

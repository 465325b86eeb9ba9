#include "tests/unit/unit.h"

void unit_assert_bytes(mcl_bytes actual, mcl_bytes expected, const char *file, int line)
{
    if (mcl_bytes_equal(actual, expected))
        return;
    print_error("\"%.*s\" != \"%.*s\"\n", (int)actual.size, actual.data, (int)expected.size,
                expected.data);
    _fail(file, line);
}

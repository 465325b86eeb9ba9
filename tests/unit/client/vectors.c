#include "tests/unit/client/vectors.h"

#include <stdio.h>

#include "tests/unit/unit.h"

size_t unit_each_vector(const char *file, size_t columns, void (*check)(char **fields))
{
    char line[4096], *fields[8];
    snprintf(line, sizeof line, "%s/placement/%s", MCL_TEST_DATA, file);
    FILE *table = fopen(line, "r");
    assert_non_null(table);
    assert_non_null(fgets(line, sizeof line, table));
    size_t rows = 0;
    for (; fgets(line, sizeof line, table); rows++) {
        char *rest = line;
        for (size_t i = 0; i < columns; i++)
            fields[i] = strsep(&rest, "\t\n");
        assert_string_equal(rest, "");
        check(fields);
    }
    fclose(table);
    return rows;
}

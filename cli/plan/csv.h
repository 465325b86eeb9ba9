/* Rows and cells of CSV, as spreadsheets save it. */
#ifndef MCL_CLI_PLAN_CSV_H
#define MCL_CLI_PLAN_CSV_H

#include "common/bytes.h"

enum {
    CLI_CSV_CELLS_MAX = 256
};

typedef struct cli_csv {
    mcl_bytes rest; /* decoded text */
    char separator;
    size_t lines_read;

    /* The current row. Cells are trimmed, and have lost their outer quotes. */
    size_t line, cell_count;
    mcl_bytes cells[CLI_CSV_CELLS_MAX];
} cli_csv;

/* Reads the next row that has something in it and is not a "# comment". Answers MCL_MISS at the
 * end, and fails with MCL_INVALID for a quote that is never closed or too many cells. */
mcl_status cli_csv_next(cli_csv *csv, mcl_error *error);

#endif

#include "cli/plan/csv.h"

#include "common/document.h"
#include "common/error.h"

/* The size of the cell at the start of `text`, or SIZE_MAX if its quote is never closed. */
static size_t cell_size(cli_csv *csv, mcl_bytes text)
{
    size_t at = 0;
    while (at < text.size && text.data[at] == ' ')
        at++;
    /* A doubled quote closes the text and opens it again. */
    while (at < text.size && text.data[at] == '"') {
        for (at++; at < text.size && text.data[at] != '"'; at++)
            csv->lines_read += text.data[at] == '\n';
        if (at++ == text.size)
            return SIZE_MAX;
    }
    while (at < text.size && text.data[at] != csv->separator && text.data[at] != '\n')
        at++;
    return at;
}

/* Spreadsheets also write ="100" and '100, to keep a number as text. */
static mcl_bytes contents(mcl_bytes cell)
{
    cell = mcl_document_trim(cell);
    if (mcl_bytes_start_with(cell, MCL_LITERAL("=\"")) ||
        mcl_bytes_start_with(cell, MCL_LITERAL("'")))
        cell = mcl_bytes_skip(cell, 1);
    if (cell.size >= 2 && cell.data[0] == '"' && cell.data[cell.size - 1] == '"')
        cell = mcl_document_trim((mcl_bytes){cell.data + 1, cell.size - 2});
    return cell;
}

/* Leaves out the empty cells at the row's end. */
static mcl_status read_row(cli_csv *csv, mcl_error *error)
{
    csv->line = ++csv->lines_read;
    csv->cell_count = 0;
    bool more = true;
    for (size_t column = 0; more; column++) {
        size_t size = cell_size(csv, csv->rest);
        if (size == SIZE_MAX)
            return mcl_fail(error, MCL_INVALID, "line %zu: a quote is never closed", csv->line);
        mcl_bytes cell = contents((mcl_bytes){csv->rest.data, size});
        if (column < CLI_CSV_CELLS_MAX)
            csv->cells[column] = cell;
        else if (cell.size > 0)
            return mcl_fail(error, MCL_INVALID, "line %zu: more than %d columns", csv->line,
                            CLI_CSV_CELLS_MAX);
        if (cell.size > 0)
            csv->cell_count = column + 1;
        more = size < csv->rest.size && csv->rest.data[size] == csv->separator;
        csv->rest = mcl_bytes_skip(csv->rest, size + (size < csv->rest.size));
    }
    return MCL_OK;
}

mcl_status cli_csv_next(cli_csv *csv, mcl_error *error)
{
    while (csv->rest.size > 0) {
        mcl_bytes comment;
        if (mcl_bytes_start_with(csv->rest, MCL_LITERAL("# ")) &&
            mcl_document_next_line(&csv->rest, &comment)) {
            csv->lines_read++;
            continue;
        }
        mcl_status status = read_row(csv, error);
        if (status != MCL_OK || csv->cell_count > 0)
            return status;
    }
    return MCL_MISS;
}

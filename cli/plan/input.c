#include "cli/plan/input.h"

#include <stdio.h>

#include <mclab/command.h>

#include "cli/plan/csv.h"
#include "common/document.h"
#include "common/error.h"

enum {
    GROUPS_MAX = 200000,
    TITLE_ROWS_MAX = 20,
    NUMBER_BYTES = 64
};

/* Together they keep every sum of bytes within 64 bits. */
static const uint64_t items_max = 10000000000, value_size_max = 1 << 30;

static const mcl_unit count_units[] = {{"k", 1000}, {"m", 1000000}, {"million", 1000000}, {0}};

static mcl_status add_group(cli_item_groups *groups, cli_item_group group, mcl_error *error)
{
    if (group.key_size < 1 || group.key_size > MCL_KEY_MAX)
        return mcl_fail(error, MCL_INVALID, "a key has from 1 to %d bytes", MCL_KEY_MAX);
    if (group.value_size > value_size_max)
        return mcl_fail(error, MCL_INVALID, "memcached takes no value over 1 GiB");
    if (group.count > items_max - groups->items)
        return mcl_fail(error, MCL_INVALID, "a plan has at most 10 billion items");
    if (mcl_buffer_size(&groups->array) == GROUPS_MAX * sizeof group)
        return mcl_fail(error, MCL_INVALID, "a plan has at most %d sizes", GROUPS_MAX);
    groups->items += group.count;
    mcl_buffer_append(&groups->array, (mcl_bytes){(const char *)&group, sizeof group});
    return groups->array.failed ? mcl_fail(error, MCL_NO_MEMORY, "out of memory") : MCL_OK;
}

/* Whether a comma is the one in "1,000" rather than the end of an entry. */
static bool groups_thousands(const char *comma)
{
    return strspn(comma + 1, "0123456789") == 3 && (comma[4] == '\0' || strchr(",; ", comma[4]));
}

mcl_status cli_items_from_list(cli_item_groups *groups, const char *list, mcl_error *error)
{
    mcl_status status = MCL_OK;
    while (status == MCL_OK && *(list += strspn(list, ",; \n"))) {
        size_t size = strcspn(list, ":x*;"), end = size;
        while (list[end] && !strchr(";\n", list[end]) &&
               (list[end] != ',' || groups_thousands(list + end)))
            end++;
        cli_item_group group = {.key_size = groups->default_key_size};
        if (size == end ||
            !mcl_document_amount((mcl_bytes){list, size}, mcl_size_units, 1, &group.value_size) ||
            !mcl_document_amount((mcl_bytes){list + size + 1, end - size - 1}, count_units, 1,
                                 &group.count))
            return mcl_fail(error, MCL_INVALID, "'%.*s' is not SIZE:COUNT, as in 2KiB:5000",
                            MCL_QUOTED(((mcl_bytes){list, end})));
        status = add_group(groups, group, error);
        list += end;
    }
    return status;
}

/* Spreadsheets. */

typedef enum column {
    VALUE_SIZE,
    COUNT,
    KEY_SIZE,
    COLUMNS,
} column;

static const char *const column_names[COLUMNS] = {"size", "count", "key size"};

typedef struct column_map {
    size_t cell[COLUMNS];   /* SIZE_MAX if there is none */
    uint64_t unit[COLUMNS]; /* from a heading such as "Size (KB)" */
    size_t width;
    int repeated; /* a column with two headings, or -1 */
} column_map;

/* The column that a heading names, or COLUMNS. */
static column column_of(mcl_bytes heading, uint64_t *unit)
{
    static const char *const spellings[COLUMNS][12] = {
        [VALUE_SIZE] = {"size", "value size", "item size", "bytes", "value bytes", "size bytes",
                        "size in bytes", "value size bytes", "length", "value length"},
        [COUNT] = {"count", "items", "item count", "number", "number of items", "quantity", "qty"},
        [KEY_SIZE] = {"key size", "key length", "key len", "key bytes", "key size bytes"},
    };
    char amount[NUMBER_BYTES] = "1";
    for (size_t at = 0; at < heading.size; at++) {
        if (mcl_is_one_of(heading.data[at], "([") && at + 2 <= heading.size) {
            snprintf(amount, sizeof amount, "1 %.*s", (int)(heading.size - at - 2),
                     heading.data + at + 1);
            heading.size = at;
        }
    }
    for (column each = 0; each < COLUMNS; each++) {
        for (const char *const *name = spellings[each]; *name; name++) {
            if (mcl_document_spells(heading, *name) &&
                mcl_document_amount(mcl_bytes_of(amount),
                                    each == COUNT ? count_units : mcl_size_units, 1, unit))
                return each;
        }
    }
    return COLUMNS;
}

static bool read_headings(const cli_csv *csv, column_map *out)
{
    *out = (column_map){{SIZE_MAX, SIZE_MAX, SIZE_MAX}, {0}, csv->cell_count, -1};
    for (size_t i = 0; i < csv->cell_count; i++) {
        uint64_t unit;
        column found = column_of(csv->cells[i], &unit);
        if (found == COLUMNS)
            continue;
        if (out->cell[found] != SIZE_MAX)
            out->repeated = (int)found;
        out->cell[found] = i;
        out->unit[found] = unit;
    }
    return out->cell[VALUE_SIZE] != SIZE_MAX && out->cell[COUNT] != SIZE_MAX;
}

/* Where semicolons separate the cells, "1.500,5" is what "1,500.5" is elsewhere. */
static bool read_cell(const cli_csv *csv, const column_map *columns, column which, uint64_t *out)
{
    size_t index = columns->cell[which];
    const mcl_unit *units = which == COUNT ? count_units : mcl_size_units;
    if (index >= csv->cell_count || csv->cells[index].size > NUMBER_BYTES)
        return false;
    mcl_bytes cell = csv->cells[index];
    char swapped[NUMBER_BYTES];
    for (size_t i = 0; i < cell.size; i++)
        swapped[i] = (char)(cell.data[i] == ',' ? '.' : cell.data[i] == '.' ? ',' : cell.data[i]);
    return (csv->separator == ';' && mcl_document_amount((mcl_bytes){swapped, cell.size}, units,
                                                         columns->unit[which], out)) ||
           mcl_document_amount(cell, units, columns->unit[which], out);
}

/* Tries each separator until the first rows make sense, and leaves `csv` before the data. With no
 * headings, the rows are a size and a count. */
static bool find_columns(mcl_bytes text, cli_csv *csv, column_map *out)
{
    for (const char *separator = ",;\t|"; *separator; separator++) {
        *csv = (cli_csv){.rest = text, .separator = *separator};
        for (int row = 0; row < TITLE_ROWS_MAX && cli_csv_next(csv, NULL) == MCL_OK; row++) {
            if (read_headings(csv, out))
                return true;
        }
    }
    *out = (column_map){{0, 1, SIZE_MAX}, {1, 1, 1}, 2, -1};
    for (const char *separator = ";\t|,"; *separator; separator++) {
        uint64_t number;
        *csv = (cli_csv){.rest = text, .separator = *separator};
        if (cli_csv_next(csv, NULL) == MCL_OK && csv->cell_count == 2 &&
            read_cell(csv, out, VALUE_SIZE, &number) && read_cell(csv, out, COUNT, &number)) {
            *csv = (cli_csv){.rest = text, .separator = *separator};
            return true;
        }
    }
    return false;
}

/* What spreadsheets call a row of sums. Letter case is ignored in ASCII only. */
static const char *const names_of_sums[] = {
    "total",         "totals",      "grand total",    "subtotal", "sum",
    "summe",         "gesamt",      "gesamtergebnis", "ergebnis", "totale",
    "totaal",        "totalt",      "summa",          "suma",     "somme",
    "soma",          "razem",       "celkem",         "toplam",   "total general",
    "total général", "total geral", "yhteensä",       "összesen", "Összesen",
    "итого",         "Итого",       "ИТОГО",          "всего",    "Всего",
    "Разом",         "Σύνολο",      "合计",           "总计",     "小计",
    "汇总",          "合計",        "總計",           "総計",     "小計",
    "集計",          "합계",        "총계",           "المجموع",  "कुल",
    "รวม",
};

/* A row of sums, or the headings again where two exports were joined. */
static bool is_not_data(const cli_csv *csv)
{
    column_map unused;
    size_t first = 0;
    while (csv->cells[first].size == 0)
        first++;
    mcl_bytes label = csv->cells[first];
    if (label.size > 3 && mcl_bytes_is(mcl_bytes_skip(label, label.size - 3), "："))
        label.size -= 3;
    label.size -= label.data[label.size - 1] == ':';
    for (size_t i = 0; i < MCL_COUNT(names_of_sums); i++) {
        if (mcl_document_spells(label, names_of_sums[i]))
            return true;
    }
    return read_headings(csv, &unused);
}

static mcl_status add_row(cli_item_groups *groups, const cli_csv *csv, const column_map *columns,
                          mcl_error *error)
{
    if (csv->cell_count > columns->width)
        return mcl_fail(error, MCL_INVALID,
                        "%zu cells in %zu columns; a cell that holds '%c' needs quotes",
                        csv->cell_count, columns->width, csv->separator);
    uint64_t numbers[COLUMNS] = {[KEY_SIZE] = groups->default_key_size};
    for (column each = 0; each < COLUMNS; each++) {
        size_t index = columns->cell[each];
        mcl_bytes cell = index < csv->cell_count ? csv->cells[index] : MCL_LITERAL("");
        if (cell.size == 0 && each != KEY_SIZE)
            return mcl_fail(error, MCL_INVALID, "the %s is missing", column_names[each]);
        if (cell.size > 0 && !read_cell(csv, columns, each, &numbers[each]))
            return mcl_fail(
                error, MCL_INVALID, "the %s '%.*s' is not a whole number, such as 1500 or %s",
                column_names[each], MCL_QUOTED(cell), each == COUNT ? "1.5M" : "1.5 KiB");
    }
    return add_group(
        groups, (cli_item_group){numbers[VALUE_SIZE], numbers[KEY_SIZE], numbers[COUNT]}, error);
}

static mcl_status add_rows(cli_item_groups *groups, mcl_bytes text, mcl_error *error)
{
    cli_csv csv;
    column_map columns;
    if (!find_columns(text, &csv, &columns))
        return mcl_fail(error, MCL_INVALID, "found no row with the headings `size` and `count`");
    if (columns.repeated >= 0)
        return mcl_fail(error, MCL_INVALID, "line %zu: two columns could be the %s; rename one",
                        csv.line, column_names[columns.repeated]);
    mcl_status status;
    while ((status = cli_csv_next(&csv, error)) == MCL_OK) {
        mcl_error cause;
        if (!is_not_data(&csv) && (status = add_row(groups, &csv, &columns, &cause)) != MCL_OK)
            return mcl_fail(error, status, "line %zu: %s", csv.line, cause.message);
    }
    return status == MCL_MISS ? MCL_OK : status;
}

mcl_status cli_items_from_csv(cli_item_groups *groups, mcl_bytes saved, mcl_error *error)
{
    if (mcl_bytes_start_with(saved, MCL_LITERAL("PK\3\4")) ||
        mcl_bytes_start_with(saved, MCL_LITERAL("\xd0\xcf\x11\xe0")))
        return mcl_fail(error, MCL_INVALID, "this is a workbook; save its sheet as CSV");
    mcl_buffer text = {0};
    mcl_status status = mcl_document_decode(saved, &text, error);
    if (status == MCL_OK)
        status = add_rows(groups, mcl_buffer_bytes(&text), error);
    mcl_buffer_free(&text);
    return status;
}

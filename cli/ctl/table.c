#include "cli/ctl/table.h"

#include <ctype.h>

#include "common/escape.h"

enum {
    COLUMNS_MAX = 12
};

void cli_show_prose(mcl_buffer *out, mcl_bytes line)
{
    mcl_escape_with(out, line, '\\', "\\");
}

void cli_show_lines(mcl_buffer *out, mcl_bytes text, mcl_bytes ending,
                    void (*append)(mcl_buffer *, mcl_bytes))
{
    while (text.size > 0) {
        const char *end = memmem(text.data, text.size, ending.data, ending.size);
        size_t size = end ? (size_t)(end - text.data) : text.size;
        append(out, (mcl_bytes){text.data, size});
        mcl_buffer_append(out, MCL_LITERAL("\n"));
        text = mcl_bytes_skip(text, end ? size + ending.size : size);
    }
}

void cli_show_value(mcl_buffer *out, const json_t *object, const char *name)
{
    const json_t *value = json_object_get(object, name);
    if (json_is_number(value)) {
        mcl_buffer_printf(out, "%.15g", json_number_value(value));
    } else if (json_is_boolean(value)) {
        mcl_buffer_printf(out, "%s", json_is_true(value) ? "yes" : "no");
    } else if (!json_is_string(value)) {
        mcl_buffer_append(out, MCL_LITERAL("-"));
    } else if (!strcmp(name, "text") || !strcmp(name, "description")) {
        cli_show_prose(out, control_json_string(value));
    } else {
        mcl_buffer bytes = {0};
        control_json_read_bytes(object, name, &bytes);
        mcl_escape(out, mcl_buffer_bytes(&bytes));
        out->failed |= bytes.failed;
        mcl_buffer_free(&bytes);
    }
}

/* Appends a value, or with no `row` its heading, and returns its length in characters. */
static size_t append_cell(mcl_buffer *out, const json_t *row, const char *name)
{
    size_t start = mcl_buffer_size(out), width = 0;
    if (row)
        cli_show_value(out, row, name);
    for (; !row && *name; name++)
        mcl_buffer_printf(out, "%c", toupper(*name));
    mcl_bytes cell = mcl_bytes_skip(mcl_buffer_bytes(out), start);
    for (size_t i = 0; i < cell.size; i++)
        width += (cell.data[i] & 0xc0) != 0x80;
    return width;
}

void cli_show_table(mcl_buffer *out, const json_t *rows, const char *const *columns)
{
    size_t count = json_array_size(rows), widths[COLUMNS_MAX] = {0};
    mcl_buffer scratch = {0};
    /* Line 0 has the headings, and no row. */
    for (size_t line = 0; count > 0 && line <= count; line++) {
        for (size_t i = 0; columns[i + 1]; i++) {
            size_t width = append_cell(&scratch, json_array_get(rows, line - 1), columns[i]);
            widths[i] = MCL_MAX(widths[i], width);
        }
        mcl_buffer_clear(&scratch);
    }
    mcl_buffer_free(&scratch);

    for (size_t line = 0; count > 0 && line <= count; line++) {
        for (size_t i = 0; columns[i]; i++) {
            size_t width = append_cell(out, json_array_get(rows, line - 1), columns[i]);
            if (columns[i + 1])
                mcl_buffer_printf(out, "%*s", (int)(MCL_MAX(widths[i], width) - width + 2), "");
        }
        mcl_buffer_append(out, MCL_LITERAL("\n"));
    }
}

/* Paragraphs, figures and bars for a terminal of 80 columns, written to standard output. */
#ifndef MCL_CLI_DRAW_H
#define MCL_CLI_DRAW_H

#include <stdarg.h>
#include <stdint.h>

/* Marks for the text given to the functions below. Each starts a colour that lasts until CLI_PLAIN
 * or the end of the text. They take no room, and vanish unless the output is a terminal. */
#define CLI_PLAIN "\001"
#define CLI_BOLD "\002"
#define CLI_DIM "\003"
#define CLI_GOOD "\004"
#define CLI_BAD "\005"
#define CLI_ACCENT "\006"

/* Cells of a picture: blocks where the locale is UTF-8, and #, . and - elsewhere. */
#define CLI_FULL "\021"
#define CLI_EMPTY "\022"
#define CLI_RULE "\023"

enum {
    CLI_COLUMNS = 78
};

/* One line, without its trailing spaces. */
__attribute__((format(printf, 1, 2))) void cli_line(const char *format, ...);

/* Wraps at CLI_COLUMNS, and starts each line with `indent` spaces. A final \n adds an empty line.
 */
__attribute__((format(printf, 2, 3))) void cli_paragraph(int indent, const char *format, ...);
__attribute__((format(printf, 2, 0))) void cli_paragraph_v(int indent, const char *format,
                                                           va_list arguments);

/* Returned by value, so that `cli_count(n).text` can be an argument. */
typedef struct cli_figure {
    char text[96];
} cli_figure;

cli_figure cli_count(uint64_t count); /* "1,048,576" */
cli_figure cli_size(uint64_t bytes);  /* "96 B" or "1.5 MiB" */

/* `width` cells, of which the share `part` / `whole` is full. Only none and all look so. */
cli_figure cli_bar(double part, double whole, int width);

/* `count` of one cell or character. */
cli_figure cli_repeat(const char *cell, int count);

static inline double cli_percent(double part, double whole)
{
    return whole > 0 ? 100 * part / whole : 0;
}

#endif

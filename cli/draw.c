#include "cli/draw.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/bytes.h"

enum {
    TEXT_BYTES = 2048
};

static bool is_set(const char *value)
{
    return value && *value;
}

static bool has_colour(void)
{
    const char *terminal = getenv("TERM");
    return isatty(STDOUT_FILENO) && !is_set(getenv("NO_COLOR")) &&
           !(terminal && !strcmp(terminal, "dumb"));
}

static bool has_utf8(void)
{
    static const char *const variables[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < MCL_COUNT(variables); i++) {
        const char *locale = getenv(variables[i]);
        if (is_set(locale))
            return strcasestr(locale, "utf-8") || strcasestr(locale, "utf8");
    }
    return false;
}

static bool is_colour(char c)
{
    return c >= *CLI_PLAIN && c <= *CLI_ACCENT;
}

static void put_line(int indent, const char *text, size_t size)
{
    static const char *const colours[] = {"0", "0;1", "0;2", "0;32", "0;1;31", "0;36"};
    static const char *const cells[][2] = {{"#", "█"}, {".", "░"}, {"-", "─"}};
    bool colour = has_colour(), utf8 = has_utf8(), coloured = false;
    while (size > 0 && (text[size - 1] == ' ' || is_colour(text[size - 1])))
        size--;
    printf("%*s", size ? indent : 0, "");
    for (const char *at = text; at < text + size; at++) {
        if (*at >= *CLI_FULL && *at <= *CLI_RULE)
            fputs(cells[*at - *CLI_FULL][utf8], stdout);
        else if (!is_colour(*at))
            putchar(*at);
        else if (colour)
            coloured = printf("\033[%sm", colours[*at - *CLI_PLAIN]) > 0;
    }
    puts(coloured ? "\033[0m" : "");
}

void cli_line(const char *format, ...)
{
    char text[TEXT_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    put_line(0, text, strlen(text));
}

/* The bytes of the whole words at the start of `text` that fit in `columns`; at least one word. */
static size_t fitting(const char *text, int columns)
{
    size_t fits = 0;
    for (size_t at = 0; columns >= 0 || fits == 0; at++) {
        if (text[at] == ' ' || text[at] == '\0')
            fits = at;
        if (text[at] == '\0')
            break;
        columns -= !is_colour(text[at]) && text[at] != '\n';
    }
    return fits;
}

void cli_paragraph_v(int indent, const char *format, va_list arguments)
{
    char text[TEXT_BYTES];
    vsnprintf(text, sizeof text, format, arguments);
    for (char *rest = text; *rest;) {
        size_t size = fitting(rest, CLI_COLUMNS - indent);
        put_line(indent, rest, size);
        char colour = *CLI_PLAIN;
        for (; size > 0; size--, rest++) {
            if (is_colour(*rest))
                colour = *rest;
        }
        if (*rest == ' ' && colour != *CLI_PLAIN)
            *rest = colour; /* it carries on to the next line */
        else
            rest += *rest == ' ';
    }
}

void cli_paragraph(int indent, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    cli_paragraph_v(indent, format, arguments);
    va_end(arguments);
}

cli_figure cli_count(uint64_t count)
{
    char digits[24];
    cli_figure figure = {""};
    int size = snprintf(digits, sizeof digits, "%" PRIu64, count);
    for (int from = 0, to = 0; from < size; from++) {
        if (from > 0 && (size - from) % 3 == 0)
            figure.text[to++] = ',';
        figure.text[to++] = digits[from];
    }
    return figure;
}

cli_figure cli_size(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double amount = (double)bytes;
    size_t unit = 0;
    for (; amount >= 1024; unit++)
        amount /= 1024;
    cli_figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", amount != floor(amount), amount,
             units[unit]);
    return figure;
}

cli_figure cli_repeat(const char *cell, int count)
{
    cli_figure figure = {""};
    memset(figure.text, *cell, MCL_MIN((size_t)MCL_MAX(count, 0), sizeof figure.text - 1));
    return figure;
}

cli_figure cli_bar(double part, double whole, int width)
{
    long full = part <= 0 ? 0 : width;
    if (part > 0 && part < whole)
        full = MCL_MAX(1, MCL_MIN(width - 1, lround(width * part / whole)));
    cli_figure bar = cli_repeat(CLI_EMPTY, width);
    memset(bar.text, *CLI_FULL, (size_t)full);
    return bar;
}

#include "cli/lines.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/args.h"
#include "cli/subcommands.h"
#include "common/document.h"

enum {
    READ_SIZE = 64 * 1024,
    UTF16_MAX_BYTES = 256 << 20
};

typedef struct reader {
    const char *command;
    size_t line_max_bytes;
    cli_line_handler *handler;
    void *context;
    size_t lines_read;
    bool cr_ends_lines;
} reader;

/* Hands over the complete lines in `input`, and at its end the incomplete one too. */
static int take_lines(reader *from, mcl_buffer *input, bool at_end)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    int code = CLI_OK;
    mcl_bytes text = mcl_buffer_bytes(input), line;
    while (code == CLI_OK && (at_end || memchr(text.data, '\n', text.size)) &&
           mcl_document_next_line(&text, &line)) {
        if (from->lines_read++ == 0 && mcl_bytes_start_with(line, mcl_bytes_of(byte_order_mark)))
            line = mcl_bytes_skip(line, strlen(byte_order_mark));
        code = from->handler(from->context, line);
    }
    mcl_buffer_consume(input, mcl_buffer_size(input) - text.size);
    return code;
}

/* PowerShell's `>` saves UTF-16. */
static int take_utf16_lines(reader *from, mcl_buffer *input)
{
    mcl_buffer text = {0};
    mcl_error error;
    bool read = mcl_document_read(STDIN_FILENO, UTF16_MAX_BYTES, input, &error) == MCL_OK &&
                mcl_document_decode(mcl_buffer_bytes(input), &text, &error) == MCL_OK;
    int code = read ? take_lines(from, &text, true)
                    : cli_failure(from->command, "reading the input: %s", error.message);
    mcl_buffer_free(&text);
    return code;
}

/* Some editors end lines with CR alone. The start of the input shows whether this one did. */
static void convert_lone_crs(reader *from, mcl_buffer *input, size_t new_size)
{
    char *text = input->memory + input->end - mcl_buffer_size(input),
         *end = input->memory + input->end;
    if (from->lines_read == 0 && !from->cr_ends_lines) {
        const char *cr = memchr(text, '\r', (size_t)(end - text));
        from->cr_ends_lines = cr && cr + 1 < end && !memchr(text, '\n', (size_t)(end - text));
        new_size = (size_t)(end - text);
    }
    for (char *at = end - new_size; from->cr_ends_lines && at < end; at++)
        *at = (char)(*at == '\r' ? '\n' : *at);
}

static int take_input(reader *from, mcl_buffer *input)
{
    for (;;) {
        fflush(stdout);
        char *room = mcl_buffer_reserve(input, READ_SIZE);
        ssize_t size = room ? read(STDIN_FILENO, room, READ_SIZE) : -1;
        if (size < 0)
            return cli_failure(from->command, "reading the input: %s", strerror(errno));
        mcl_buffer_commit(input, (size_t)size);

        mcl_bytes start = mcl_buffer_bytes(input);
        if (from->lines_read == 0 && (mcl_bytes_start_with(start, MCL_LITERAL("\xff\xfe")) ||
                                      mcl_bytes_start_with(start, MCL_LITERAL("\xfe\xff"))))
            return take_utf16_lines(from, input);
        convert_lone_crs(from, input, (size_t)size);
        bool ends_line = size == 0 || from->cr_ends_lines || memchr(room, '\n', (size_t)size);
        int code = ends_line ? take_lines(from, input, size == 0) : CLI_OK;
        if (code != CLI_OK || size == 0)
            return code;
        if (mcl_buffer_size(input) > from->line_max_bytes)
            return cli_failure(from->command, "line %zu is longer than %zu KiB",
                               from->lines_read + 1, from->line_max_bytes / 1024);
    }
}

int cli_read_lines(const char *command, size_t line_max_bytes, cli_line_handler *handler,
                   void *context)
{
    reader from = {command, line_max_bytes, handler, context, 0, false};
    mcl_buffer input = {0};
    int code = take_input(&from, &input);
    mcl_buffer_free(&input);
    return code == CLI_LINES_ENOUGH ? CLI_OK : code;
}

/* mclab where: which server has each key. It connects to nothing and resolves nothing. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <mclab/key.h>
#include <mclab/placement.h>

#include "cli/args.h"
#include "cli/subcommands.h"
#include "client/config/address.h"
#include "common/document.h"
#include "common/error.h"

enum {
    LINE_MAX_BYTES = 64 * 1024,
    UTF16_MAX_BYTES = 256 << 20
};

typedef struct finder {
    mcl_server_list *servers;
    mcl_placement *placement;
    mcl_key_transformer *transformer;
    bool down[MCL_SERVER_LIST_MAX];
    size_t keys_read;
} finder;

static mcl_status mark_down(finder *where, const char *list, mcl_error *error)
{
    mcl_bytes text = mcl_bytes_of(list), line, entry;
    while (mcl_document_next_line(&text, &line)) {
        line.size -= line.size > 0 && line.data[line.size - 1] == '\r';
        while (mcl_address_next(&line, &entry)) {
            char name[3 * MCL_HOST_MAX];
            snprintf(name, sizeof name, "%.*s", (int)entry.size, entry.data);
            int node = mcl_server_list_find(where->servers, name);
            if (node < 0)
                return mcl_fail(error, MCL_INVALID, "--down names '%.*s', and --servers does not",
                                MCL_QUOTED(entry));
            where->down[node] = true;
        }
    }
    return MCL_OK;
}

static int print_server(finder *where, mcl_bytes key)
{
    where->keys_read++;
    if (key.size == 0)
        return putchar('\n') == EOF ? CLI_FAILED : CLI_OK;

    mcl_bytes placed = key;
    mcl_wire_key sent;
    mcl_error error;
    if (where->transformer && !mcl_placement_uses_original_key(where->placement)) {
        if (mcl_key_prepare(where->transformer, NULL, key, &sent, &error) != MCL_OK)
            return cli_failure("where", "line %zu: %s", where->keys_read, error.message);
        placed = (mcl_bytes){sent.data, sent.size};
    }
    int node = mcl_placement_pick(where->placement, placed, where->down);
    if (node < 0)
        return cli_failure("where", "every server is down");
    if (puts(mcl_server_list_at(where->servers, (size_t)node)->address) == EOF)
        return cli_failure("where", "could not write the output");
    return CLI_OK;
}

/* Answers the complete lines in `input`, and at its end the incomplete one too. */
static int print_lines(finder *where, mcl_buffer *input, bool at_end)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    int code = CLI_OK;
    mcl_bytes text = mcl_buffer_bytes(input), key;
    while (code == CLI_OK && (at_end || memchr(text.data, '\n', text.size)) &&
           mcl_document_next_line(&text, &key)) {
        if (where->keys_read == 0 && mcl_bytes_start_with(key, mcl_bytes_of(byte_order_mark)))
            key = mcl_bytes_skip(key, strlen(byte_order_mark));
        key.size -= key.size > 0 && key.data[key.size - 1] == '\r';
        code = print_server(where, key);
    }
    mcl_buffer_consume(input, mcl_buffer_size(input) - text.size);
    if (code == CLI_OK && text.size > LINE_MAX_BYTES)
        return cli_failure("where", "line %zu is longer than 64 KiB", where->keys_read + 1);
    return code;
}

/* PowerShell's `>` saves UTF-16. */
static int print_utf16_lines(finder *where, mcl_buffer *input)
{
    mcl_buffer text = {0};
    mcl_error error;
    bool read = mcl_document_read(STDIN_FILENO, UTF16_MAX_BYTES, input, &error) == MCL_OK &&
                mcl_document_decode(mcl_buffer_bytes(input), &text, &error) == MCL_OK;
    int code = read ? print_lines(where, &text, true)
                    : cli_failure("where", "reading keys: %s", error.message);
    mcl_buffer_free(&text);
    return code;
}

/* Output is flushed before each wait for input, so another program can ask a key at a time. */
static int print_input(finder *where, mcl_buffer *input)
{
    for (;;) {
        fflush(stdout);
        char *room = mcl_buffer_reserve(input, LINE_MAX_BYTES);
        ssize_t size = room ? read(STDIN_FILENO, room, LINE_MAX_BYTES) : -1;
        if (size < 0)
            return cli_failure("where", "reading keys: %s", strerror(errno));
        mcl_buffer_commit(input, (size_t)size);

        mcl_bytes start = mcl_buffer_bytes(input);
        if (where->keys_read == 0 && (mcl_bytes_start_with(start, MCL_LITERAL("\xff\xfe")) ||
                                      mcl_bytes_start_with(start, MCL_LITERAL("\xfe\xff"))))
            return print_utf16_lines(where, input);
        int code = print_lines(where, input, size == 0);
        if (code != CLI_OK || size == 0)
            return code;
    }
}

static int print_all(finder *where, int count, char **keys)
{
    int code = CLI_OK;
    for (int i = 0; i < count && code == CLI_OK; i++)
        code = print_server(where, mcl_bytes_of(keys[i]));
    if (count == 0) {
        mcl_buffer input = {0};
        code = print_input(where, &input);
        mcl_buffer_free(&input);
    }
    return code;
}

int cli_where(int argc, char **argv)
{
    const char *servers = getenv("MCLAB_SERVERS"), *placement = "", *down = "", *transformer = "";
    const cli_option options[] = {
        {"servers", "LIST", "host[:port[:weight]], comma-separated [$MCLAB_SERVERS]",
         .text = &servers},
        {"placement", "NAME", "one of those above [rendezvous]", .text = &placement},
        {"down", "LIST", "servers to fail over from", .text = &down},
        {"transformer", "NAME", "sha1, tiger, base64 or url, if the client uses one",
         .text = &transformer},
        {0},
    };
    const cli_syntax syntax = {
        .usage = "--servers LIST [OPTIONS] [KEY...]",
        .description =
            "Prints the host:port of each KEY, or of each line of input, without connecting.\n"
            "Placements: rendezvous, ketama, whalin, enyim, modulo-native, modulo-old,\n"
            "modulo-crc32, dotnet-old, dotnet-crc32.\n",
        .options = options,
        .operands = true,
    };
    int code, first = cli_parse(&syntax, argc, argv, &code);
    if (first < 0)
        return code;
    if (!servers)
        return cli_usage_error("where", "--servers is required");

    finder where = {0};
    mcl_error error;
    if (mcl_server_list_parse(mcl_bytes_of(servers), &where.servers, &error) == MCL_OK &&
        mcl_placement_create(placement, where.servers, &where.placement, &error) == MCL_OK &&
        mcl_key_transformer_find(transformer, &where.transformer, &error) == MCL_OK &&
        mark_down(&where, down, &error) == MCL_OK)
        code = print_all(&where, argc - first, argv + first);
    else
        code = cli_usage_error("where", "%s", error.message);
    mcl_placement_destroy(where.placement);
    mcl_server_list_destroy(where.servers);
    return code;
}

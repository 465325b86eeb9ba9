/* Reads the command line by the table in options.c. */
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sysexits.h>

#include "common/protocol/number.h"
#include "server/mclabd/say.h"
#include "server/mclabd/settings.h"

enum {
    FLAGS_MAX = 52, /* one for each letter */
    LABEL_SIZE = 64
};

/* Values */

/* Returns NULL, or what the value should have been, which it may write in `scratch`. */
static const char *store_value(mclabd_settings *settings, const mclabd_option *option,
                               const char *value, char scratch[LABEL_SIZE])
{
    void *field = (char *)settings + option->offset;
    if (option->kind == MCLABD_CUSTOM)
        return option->apply(settings, value);
    if (option->kind == MCLABD_ON || option->kind == MCLABD_OFF) {
        *(bool *)field = option->kind == MCLABD_ON;
        return NULL;
    }
    if (!value)
        return "a value";
    if (option->kind == MCLABD_TEXT) {
        *(const char **)field = value;
        return NULL;
    }
    if (option->kind == MCLABD_REAL) {
        double *real = field;
        snprintf(scratch, LABEL_SIZE, "a number greater than %" PRIu32, option->min);
        return mcl_parse_real(mcl_bytes_of(value), real) && *real > option->min ? NULL : scratch;
    }
    /* memcached reads `-m 64m` as 64, and start-up scripts have come to rely on it. */
    mcl_bytes digits = mcl_bytes_of(value);
    size_t length = strspn(value, "0123456789");
    if (option->letter == 'm' &&
        (!strcasecmp(value + length, "m") || !strcasecmp(value + length, "mb")))
        digits.size = length;
    uint64_t number;
    if (mcl_parse_digits(digits, &number) && number >= option->min && number <= option->max) {
        *(uint32_t *)field = (uint32_t)number;
        return NULL;
    }
    snprintf(scratch, LABEL_SIZE, "a whole number from %" PRIu32 " to %" PRIu32, option->min,
             option->max);
    return scratch;
}

/* `label` is the option as messages name it. */
static int apply(mclabd_settings *settings, const mclabd_option *option, const char *label,
                 const char *value)
{
    if (option->kind == MCLABD_MISSING)
        return mclabd_say(EX_USAGE, "%s: %s is not supported", label, option->help);
    if (option->kind == MCLABD_IGNORED)
        return mclabd_say(0, "%s is ignored: %s", label, option->help);

    char scratch[LABEL_SIZE];
    const char *expected = store_value(settings, option, value, scratch);
    int exit_code = option->exit_code ? option->exit_code : EXIT_FAILURE;
    if (expected && value)
        return mclabd_say(exit_code, "%s must be %s, not \"%s\"", label, expected, value);
    return expected ? mclabd_say(exit_code, "%s needs %s", label, expected) : 0;
}

/* -o */

static const mclabd_option *find_extended(const char *name)
{
    for (const mclabd_option *option = mclabd_options; mclabd_is_option(option); option++) {
        if (option->letter)
            continue;
        size_t size = strlen(option->name);
        if (strncmp(name, option->name, size) == 0 && (!name[size] || name[size - 1] == '_'))
            return option;
    }
    return NULL;
}

/* Works on a copy of each option, so that `ps` goes on showing the whole list. */
static int apply_extended(mclabd_settings *settings, const char *list)
{
    while (*(list += strspn(list, ","))) {
        char name[256], label[sizeof name + 4];
        size_t size = strcspn(list, ",");
        snprintf(name, sizeof name, "%.*s", (int)size, list);
        list += size;
        char *value = strchr(name, '=');
        if (value)
            *value++ = '\0';
        snprintf(label, sizeof label, "-o %s", name);

        const mclabd_option *option = find_extended(name);
        if (!option)
            return mclabd_say(EXIT_FAILURE, "unknown option %s; see mclabd --help", label);
        int exit_code = apply(settings, option, label, value);
        if (exit_code)
            return exit_code;
    }
    return 0;
}

/* Flags */

static int apply_flag(mclabd_settings *settings, int letter, const char *word)
{
    if (letter == 'o')
        return apply_extended(settings, optarg);
    if (letter == ':')
        return mclabd_say(EXIT_FAILURE, "%s needs a value", word);
    for (const mclabd_option *option = mclabd_options; mclabd_is_option(option); option++) {
        if (option->letter != letter)
            continue;
        char label[LABEL_SIZE];
        snprintf(label, sizeof label, option->name ? "-%c (--%s)" : "-%c", letter, option->name);
        return apply(settings, option, label, optarg);
    }
    if (optopt && strncmp(word, "--", 2) != 0)
        return mclabd_say(EXIT_FAILURE, "unknown option -%c; see mclabd --help", optopt);
    return mclabd_say(EXIT_FAILURE, "unknown option %s; see mclabd --help", word);
}

static int read_flags(mclabd_settings *settings, int argc, char **argv)
{
    char letters[FLAGS_MAX * 2 + 2] = ":o:";
    struct option names[FLAGS_MAX + 1] = {{"extended", required_argument, NULL, 'o'}};
    size_t letter_count = strlen(letters), name_count = 1;
    for (const mclabd_option *flag = mclabd_options; flag->letter; flag++) {
        letters[letter_count++] = flag->letter;
        if (flag->value)
            letters[letter_count++] = ':';
        if (flag->name)
            names[name_count++] = (struct option){
                flag->name, flag->value ? required_argument : no_argument, NULL, flag->letter};
    }
    for (int letter; (letter = getopt_long(argc, argv, letters, names, NULL)) != -1;) {
        int exit_code = apply_flag(settings, letter, argv[optind - 1]);
        if (exit_code)
            return exit_code;
    }
    for (int i = optind; i < argc; i++)
        mclabd_say(0, "\"%s\" is ignored: it is not an option", argv[i]);
    return 0;
}

int mclabd_parse(mclabd_settings *settings, int argc, char **argv)
{
    mcl_server_options *server = &settings->server;
    *settings = (mclabd_settings){
        .server = {
            .size = sizeof *server, .port = 11211, .threads = 4, .max_item_size = MCL_PAGE_SIZE}};
    int exit_code = read_flags(settings, argc, argv);
    if (exit_code)
        return exit_code;

    if (settings->no_tcp && !server->unix_socket)
        return mclabd_say(EX_USAGE, "-p 0 turns TCP off, which leaves nothing to listen on; "
                                    "give -s PATH, or -p -1 for a free port");
    if (server->unix_socket)
        server->port = 0;
    if (settings->unchunked && !server->max_chunk_size && server->max_item_size <= MCL_PAGE_SIZE)
        server->max_chunk_size = MCL_PAGE_SIZE;
    return 0;
}

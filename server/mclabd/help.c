/* Prints --help from the table in options.c. */
#include "common/os/daemon.h"
#include "server/engine/engine.h"
#include "server/mclabd/settings.h"

static void print_option(const mclabd_option *option)
{
    const char *value = option->value ? option->value : "";
    char label[64];
    if (!option->letter && *value == '[')
        snprintf(label, sizeof label, "%s[=%s", option->name, value + 1);
    else if (!option->letter)
        snprintf(label, sizeof label, "%s%s%s", option->name, *value ? "=" : "", value);
    else if (!option->name)
        snprintf(label, sizeof label, "-%c %s", option->letter, value);
    else
        snprintf(label, sizeof label, "-%c, --%s%s%s", option->letter, option->name,
                 *value ? "=" : "", value);
    printf("  %-32s%s\n", label, option->help);
}

static void print_options(bool flags)
{
    for (const mclabd_option *option = mclabd_options; mclabd_is_option(option); option++) {
        if ((option->letter != 0) == flags && option->help && option->kind < MCLABD_IGNORED)
            print_option(option);
    }
}

void mclabd_print_help(void)
{
    /* Some clients' tests look for memcached's name and version on the first line. */
    puts("memcached " MCL_SERVER_VERSION " (mclabd)\n"
         "Usage: mclabd [OPTION]...\n"
         "A memcached server that takes memcached's options.\n");
    print_options(true);
    puts("\n  -o, --extended=OPTION,...       any of these:");
    print_options(false);
    puts("\nmemcached's other tuning options are accepted with a notice.\n"
         "Asking for UDP, a warm restart, extstore or the proxy stops the start.");
    fputs(mcl_daemon_help, stdout);
}

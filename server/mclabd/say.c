#include "server/mclabd/say.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/escape.h"
#include "common/os/daemon.h"

int mclabd_say(int exit_code, const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    mcl_buffer escaped = {0};
    mcl_buffer_append(&escaped, MCL_LITERAL("mclabd: "));
    mcl_escape(&escaped, mcl_bytes_of(message));
    mcl_buffer_append(&escaped, MCL_LITERAL("\0"));
    mcl_daemon_complain(escaped.failed ? "mclabd: out of memory" : mcl_buffer_bytes(&escaped).data);
    mcl_buffer_free(&escaped);
    return exit_code;
}

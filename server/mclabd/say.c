#include "server/mclabd/say.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/escape.h"

int mclabd_say(int exit_code, const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    mcl_buffer escaped = {0};
    mcl_escape(&escaped, mcl_bytes_of(message));
    mcl_bytes text = escaped.failed ? MCL_LITERAL("out of memory") : mcl_buffer_bytes(&escaped);
    fprintf(stderr, "mclabd: %.*s\n", (int)text.size, text.data);
    mcl_buffer_free(&escaped);
    return exit_code;
}

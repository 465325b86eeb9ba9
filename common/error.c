#include "common/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

mcl_status mcl_fail(mcl_error *error, mcl_status status, const char *format, ...)
{
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
    }
    return status;
}

mcl_status mcl_options_copy(void *ours, size_t our_size, const void *theirs, mcl_error *error)
{
    enum {
        SIZE_MAX_PLAUSIBLE = 4096
    };

    memset(ours, 0, our_size);
    if (theirs) {
        size_t their_size;
        memcpy(&their_size, theirs, sizeof their_size);
        if (their_size < sizeof their_size || their_size > SIZE_MAX_PLAUSIBLE)
            return mcl_fail(error, MCL_INVALID, "set the struct's `size` field to its sizeof");
        for (size_t at = our_size; at < their_size; at++) {
            if (((const char *)theirs)[at])
                return mcl_fail(error, MCL_UNSUPPORTED, "an option is newer than mclab %s",
                                MCL_VERSION);
        }
        memcpy(ours, theirs, their_size < our_size ? their_size : our_size);
    }
    memcpy(ours, &our_size, sizeof our_size);
    return MCL_OK;
}

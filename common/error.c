#include "common/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const char *mcl_status_name(mcl_status status)
{
    static const char *const names[] = {
        [MCL_OK] = "ok",
        [MCL_MISS] = "miss",
        [MCL_NOT_STORED] = "not stored",
        [MCL_CONFLICT] = "conflict",
        [MCL_INVALID] = "invalid argument",
        [MCL_NO_MEMORY] = "out of memory",
        [MCL_ADDRESS_IN_USE] = "address in use",
        [MCL_SYSTEM_ERROR] = "system error",
        [MCL_UNSUPPORTED] = "not supported",
        [MCL_TIMEOUT] = "timed out",
        [MCL_UNAVAILABLE] = "no node available",
        [MCL_OUTCOME_UNKNOWN] = "outcome unknown",
        [MCL_PROTOCOL_ERROR] = "protocol error",
        [MCL_SERVER_ERROR] = "server error",
        [MCL_BAD_KEY] = "bad key",
        [MCL_TOO_LARGE] = "too large",
        [MCL_NOT_A_NUMBER] = "not a number",
        [MCL_CORRUPT] = "corrupt value",
    };
    size_t at = (size_t)status;
    return at < sizeof names / sizeof *names && names[at] ? names[at] : "unknown status";
}

const char *mcl_version(void)
{
    return MCL_VERSION;
}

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

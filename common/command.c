#include <mclab/command.h>

#include "common/bytes.h"

const char *mcl_command_name(mcl_command command)
{
    static const char *const names[] = {
        [MCL_COMMAND_NONE] = "",           [MCL_COMMAND_GET] = "get",
        [MCL_COMMAND_TOUCH] = "touch",     [MCL_COMMAND_SET] = "set",
        [MCL_COMMAND_ADD] = "add",         [MCL_COMMAND_REPLACE] = "replace",
        [MCL_COMMAND_APPEND] = "append",   [MCL_COMMAND_PREPEND] = "prepend",
        [MCL_COMMAND_CAS] = "cas",         [MCL_COMMAND_INCR] = "incr",
        [MCL_COMMAND_DECR] = "decr",       [MCL_COMMAND_DELETE] = "delete",
        [MCL_COMMAND_FLUSH] = "flush_all",
    };
    return (size_t)command < MCL_COUNT(names) ? names[command] : "";
}

/* The operations on a cache, whichever protocol spells them. */
#ifndef MCLAB_COMMAND_H
#define MCLAB_COMMAND_H

#include <mclab/status.h>

MCL_BEGIN_DECLS

enum {
    MCL_KEY_MAX = 250
};

typedef enum mcl_command {
    MCL_COMMAND_NONE = 0,
    MCL_COMMAND_GET = 1, /* also gets, gat, gats and mg */
    MCL_COMMAND_TOUCH = 2,
    MCL_COMMAND_SET = 3,
    MCL_COMMAND_ADD = 4,
    MCL_COMMAND_REPLACE = 5,
    MCL_COMMAND_APPEND = 6,
    MCL_COMMAND_PREPEND = 7,
    MCL_COMMAND_CAS = 8,
    MCL_COMMAND_INCR = 9,
    MCL_COMMAND_DECR = 10,
    MCL_COMMAND_DELETE = 11,
    MCL_COMMAND_FLUSH = 12,
} mcl_command;

/* The text protocol's word for it, such as "set" or "flush_all"; "" for none. Never NULL. */
MCL_API const char *mcl_command_name(mcl_command command);

MCL_END_DECLS

#endif

/* INI syntax, as people type it. */
#ifndef MCL_CLIENT_CONFIG_INI_H
#define MCL_CLIENT_CONFIG_INI_H

#include "common/bytes.h"

typedef struct mcl_ini_entry {
    size_t line;
    const char *section; /* "" above the first */
    const char *name;    /* NULL for the section's heading */
    const char *value;
    bool continues; /* more of the previous entry's value */
} mcl_ini_entry;

typedef struct mcl_ini_visitor {
    mcl_status (*visit)(void *context, const mcl_ini_entry *entry, mcl_error *error);
    bool (*is_list)(mcl_bytes name); /* in a list, a semicolon may be a separator */
    bool (*is_setting)(mcl_bytes name, mcl_bytes value); /* and not an entry with an alias */
    void *context;
} mcl_ini_visitor;

/* Visits the entries of decoded text until one fails. *line is then the one at fault. */
mcl_status mcl_ini_read(mcl_bytes text, const mcl_ini_visitor *visitor, size_t *line,
                        mcl_error *error);

#endif

/* The routes of the control API, as data. One table drives the server's dispatch and validation,
 * the verbs and help of `mclab ctl`, and the test of docs/control-api.md.
 *
 * Whatever is under /v1 stays for ever. Routes, optional fields and members of replies may be
 * added; nothing is renamed or removed. */
#ifndef MCL_CLI_CONTROL_ROUTE_H
#define MCL_CLI_CONTROL_ROUTE_H

#include <stdbool.h>

#include <mclab/status.h>

typedef struct cli_call cli_call;

typedef enum cli_field_type {
    CLI_FIELD_FLAG,
    CLI_FIELD_INTEGER,
    CLI_FIELD_REAL,
    CLI_FIELD_TOKEN, /* all 64 bits, so JSON may spell it as a string */
    CLI_FIELD_TEXT,  /* UTF-8 without NUL */
    CLI_FIELD_BYTES, /* anything; NAME_hex is another way to give it */
    CLI_FIELD_LINES, /* the same, which `ctl` makes from its remaining words, one a line */
    CLI_FIELD_NODE,
    CLI_FIELD_NODES, /* a node, or "all" */
} cli_field_type;

typedef struct cli_field {
    const char *name; /* NULL ends a list */
    const char *help;
    double min, max; /* of an integer or a real */
    cli_field_type type;
    bool required; /* `ctl` takes these as words in order, and the others as options */
} cli_field;

typedef struct cli_route {
    const char *verb; /* of `mclab ctl`; NULL ends the table */
    const char *method;
    const char *path; /* a segment "{name}" is that field */
    mcl_status (*handle)(cli_call *call);
    const char *summary;
    const cli_field *fields; /* may be NULL */
    bool describes_fault;    /* it takes each of mcl_fault_parameter_at() as well */
} cli_route;

extern const cli_route cli_routes[];

enum {
    CLI_FIELDS_MAX = 32
};

/* Lists all of a route's fields, and returns how many there are. */
size_t cli_route_fields(const cli_route *route, cli_field fields[CLI_FIELDS_MAX]);

#endif

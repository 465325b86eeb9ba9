/* The routes of the control API, as data. One table drives the server's dispatch and validation,
 * the verbs and help of `mclab ctl`, and the test of docs/control-api.md.
 *
 * Whatever is under /v1 stays for ever. Routes, optional fields and members of replies may be
 * added; nothing is renamed or removed. */
#ifndef MCL_CONTROL_ROUTE_H
#define MCL_CONTROL_ROUTE_H

#include <stdbool.h>

#include <mclab/status.h>

typedef struct control_call control_call;

typedef enum control_field_type {
    CONTROL_FIELD_FLAG,
    CONTROL_FIELD_INTEGER,
    CONTROL_FIELD_REAL,
    CONTROL_FIELD_TOKEN, /* all 64 bits, so JSON may spell it as a string */
    CONTROL_FIELD_TEXT,  /* UTF-8 without NUL */
    CONTROL_FIELD_BYTES, /* anything; NAME_hex is another way to give it */
    CONTROL_FIELD_LINES, /* the same, which `ctl` makes from its remaining words, one a line */
    CONTROL_FIELD_NODE,
    CONTROL_FIELD_NODES, /* a node, or "all" */
} control_field_type;

typedef struct control_field {
    const char *name; /* NULL ends a list */
    const char *help;
    double min, max; /* of an integer or a real */
    control_field_type type;
    bool required; /* `ctl` takes these as words in order, and the others as options */
    bool operand;  /* an option that may also be given as the last word */
} control_field;

typedef struct control_route {
    const char *verb; /* of `mclab ctl`; NULL ends the table */
    const char *method;
    const char *path; /* a segment "{name}" is that field */
    mcl_status (*handle)(control_call *call);
    const char *summary;
    const control_field *fields; /* may be NULL */
    bool describes_fault;        /* it takes each of mcl_fault_parameter_at() as well */
    bool reads_saved;            /* it works on a saved history too, with no cluster */
    bool settles_once;           /* as every GET does; see api.c */
} control_route;

extern const control_route control_routes[];

enum {
    CONTROL_FIELDS_MAX = 32
};

/* Lists all of a route's fields, and returns how many there are. */
size_t control_route_fields(const control_route *route, control_field fields[CONTROL_FIELDS_MAX]);

#endif

/* Gathers a request's fields from its path, query and body into one object, checked against the
 * route. Afterwards each member has its field's type, a node is an integer (MCL_EVERY_NODE for
 * "all"), a token is a string of digits, and bytes are a string that need not be UTF-8.
 *
 * All fail with MCL_INVALID, naming the field and what it takes, or with MCL_NO_MEMORY. */
#ifndef MCL_CONTROL_ARGUMENTS_H
#define MCL_CONTROL_ARGUMENTS_H

#include "control/api.h"
#include "control/json.h"
#include "control/route.h"

/* Whether `path` has the shape of the route's. */
bool control_route_matches(const control_route *route, mcl_bytes path);

/* Adds to `arguments` those of a request whose path matches the route. */
mcl_status control_arguments_read(const control_route *route, const control_request *request,
                                  json_t *arguments, mcl_error *error);

/* Adds one field, given as text. */
mcl_status control_arguments_add(json_t *arguments, const control_field *field, mcl_bytes text,
                                 mcl_error *error);

#endif

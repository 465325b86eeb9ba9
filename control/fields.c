/* A route's fields: those in the table, and for a fault those that the harness lists. */
#include <assert.h>

#include <mclab/fault.h>

#include "control/route.h"

static control_field field_of(const mcl_fault_parameter *parameter)
{
    static const control_field_type types[] = {[MCL_PARAMETER_INTEGER] = CONTROL_FIELD_INTEGER,
                                               [MCL_PARAMETER_REAL] = CONTROL_FIELD_REAL,
                                               [MCL_PARAMETER_TEXT] = CONTROL_FIELD_BYTES};
    return (control_field){.name = parameter->name,
                           .help = parameter->summary,
                           .type = types[parameter->type],
                           .max = parameter->type == MCL_PARAMETER_REAL ? 1 : UINT32_MAX};
}

size_t control_route_fields(const control_route *route, control_field fields[CONTROL_FIELDS_MAX])
{
    size_t count = 0;
    for (; route->fields && route->fields[count].name; count++)
        fields[count] = route->fields[count];
    for (size_t i = 0; route->describes_fault && mcl_fault_parameter_at(i); i++) {
        assert(count < CONTROL_FIELDS_MAX);
        fields[count++] = field_of(mcl_fault_parameter_at(i));
    }
    return count;
}

#include "client/value.h"

#include <stdlib.h>

bool mcl_value_set(mcl_value *out, mcl_bytes data, uint32_t flags)
{
    char *copy = malloc(data.size + 1);
    if (copy)
        mcl_value_copy_to(out, copy, data, flags);
    return copy != NULL;
}

void mcl_value_release(mcl_value *value)
{
    if (value) {
        free(value->data);
        *value = (mcl_value){.status = MCL_MISS};
    }
}

void mcl_values_release(mcl_value *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        mcl_value_release(&values[i]);
}

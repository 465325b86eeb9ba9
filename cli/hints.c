#include "cli/hints.h"

#include <stdlib.h>

#include "common/error.h"
#include "control/input.h"

typedef mcl_status hint(mcl_history *history, const char *word, mcl_error *error);

static mcl_status separate(mcl_history *history, const char *list, mcl_error *error)
{
    uint32_t nodes[MCL_NODES_MAX];
    size_t count;
    if (!control_read_nodes(mcl_bytes_of(list), nodes, &count))
        return mcl_fail(error, MCL_INVALID, "--separate takes nodes' numbers, such as 0,1");
    return mcl_history_separate(history, nodes, count, error);
}

static mcl_status give_each(hint *give, const char *words, const char *separators,
                            mcl_history *history, mcl_error *error)
{
    char *copy = strdup(words ? words : ""), *rest;
    mcl_status status = copy ? MCL_OK : mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    for (char *word = copy ? strtok_r(copy, separators, &rest) : NULL; word && status == MCL_OK;
         word = strtok_r(NULL, separators, &rest))
        status = give(history, word, error);
    free(copy);
    return status;
}

mcl_status cli_hints_give(const cli_hints *hints, mcl_history *history, mcl_error *error)
{
    mcl_status status = give_each(mcl_history_ignore_keys, hints->keys, " ", history, error);
    if (status == MCL_OK)
        status = give_each(mcl_history_ignore_kind, hints->kinds, " ,", history, error);
    return status != MCL_OK ? status : give_each(separate, hints->separate, " ", history, error);
}

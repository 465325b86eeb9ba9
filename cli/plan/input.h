/* Item sizes and counts, from the command line or from a spreadsheet. */
#ifndef MCL_CLI_PLAN_INPUT_H
#define MCL_CLI_PLAN_INPUT_H

#include "cli/plan/model.h"

typedef struct cli_item_groups {
    mcl_buffer array;          /* of cli_item_group */
    uint64_t default_key_size; /* where the input gives none */
    uint64_t items;
} cli_item_groups;

/* Both append to `groups`, and fail with MCL_INVALID or MCL_NO_MEMORY. */

/* SIZE:COUNT, comma-separated. */
mcl_status cli_items_from_list(cli_item_groups *groups, const char *list, mcl_error *error);

/* CSV in any Unicode encoding, with columns for size and count, and perhaps for key size. */
mcl_status cli_items_from_csv(cli_item_groups *groups, mcl_bytes saved, mcl_error *error);

#endif

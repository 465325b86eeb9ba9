/* Prints a plan beside the one with the best growth factor. */
#ifndef MCL_CLI_PLAN_REPORT_H
#define MCL_CLI_PLAN_REPORT_H

#include "cli/plan/model.h"

void cli_plan_print(const cli_workload *workload, const cli_plan_result *plan,
                    const cli_plan_result *best);
void cli_plan_print_json(const cli_plan_result *plan, const cli_plan_result *best);

#endif

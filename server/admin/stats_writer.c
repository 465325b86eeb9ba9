/* Hands one statistic to whoever asked for its group. */
#include <stdio.h>

#include "common/protocol/number.h"
#include "server/admin/stats.h"

void mcl_stats_write_text(mcl_stats_writer *report, const char *name, const char *value)
{
    char full_name[96];
    snprintf(full_name, sizeof full_name, "%s%s", report->prefix, name);
    report->visit(report->context, mcl_bytes_of(full_name), mcl_bytes_of(value));
}

void mcl_stats_write_number(mcl_stats_writer *report, const char *name, uint64_t value)
{
    char digits[MCL_DIGITS_MAX + 1];
    *mcl_put_unsigned(digits, value) = '\0';
    mcl_stats_write_text(report, name, digits);
}

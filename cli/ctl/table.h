/* The pieces of `ctl`'s output. Whatever an answer holds, they cannot steer a terminal. */
#ifndef MCL_CLI_CTL_TABLE_H
#define MCL_CLI_CTL_TABLE_H

#include "control/json.h"

#define CLI_COLUMNS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* A line in which keys and values have been escaped already. */
void cli_show_prose(mcl_buffer *out, mcl_bytes line);

/* Splits `text` at each `ending`, and appends the lines with `append`. */
void cli_show_lines(mcl_buffer *out, mcl_bytes text, mcl_bytes ending,
                    void (*append)(mcl_buffer *, mcl_bytes));

/* What `object` has under `name`, or a dash. */
void cli_show_value(mcl_buffer *out, const json_t *object, const char *name);

/* An array of objects, with their `columns` as headings. Nothing if it is empty. */
void cli_show_table(mcl_buffer *out, const json_t *rows, const char *const *columns);

#endif

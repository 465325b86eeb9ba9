/* What a person gives to the control API or the command line: a number, or a file. */
#ifndef MCL_CONTROL_INPUT_H
#define MCL_CONTROL_INPUT_H

#include <stdint.h>

#include <mclab/cluster.h>

#include "common/buffer.h"

/* A whole decimal number with no sign. */
bool control_read_number(const char *text, uint64_t *out);

/* A finite decimal number. */
bool control_read_real(const char *text, double *out);

/* As mcl_document_load(), and a path of "-" is standard input. */
mcl_status control_load_input(const char *path, size_t limit_bytes, mcl_buffer *out,
                              mcl_error *error);

/* Reads nodes' numbers, as in "0,1". False if that is not what `list` holds. */
bool control_read_nodes(mcl_bytes list, uint32_t nodes[MCL_NODES_MAX], size_t *count);

#endif

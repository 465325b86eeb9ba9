/* Reads an exported history back, so that it can be checked and asked about again. */
#ifndef MCL_CONTROL_HISTORY_FILE_H
#define MCL_CONTROL_HISTORY_FILE_H

#include "harness/history/recorder.h"

/* Release *out with mcl_history_destroy(). Fails, leaving *out NULL, with MCL_INVALID (the message
 * names the line), MCL_UNSUPPORTED for a later format, or MCL_NO_MEMORY. */
mcl_status control_history_parse(mcl_bytes saved, mcl_history **out, mcl_error *error);

/* The same for a file, or standard input if `path` is "-". Also fails with MCL_SYSTEM_ERROR or
 * MCL_TOO_LARGE. The message starts with the path. */
mcl_status control_history_load(const char *path, mcl_history **out, mcl_error *error);

#endif

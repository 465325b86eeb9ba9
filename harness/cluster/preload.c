/* The library is libfaketime. It reads a file with an offset whenever a program asks the time. */
#include "harness/cluster/preload.h"

#include <errno.h>
#include <glob.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <uv.h>

#include "common/bytes.h"
#include "common/error.h"

enum {
    PATH_SIZE = 1024
};

struct mcl_preload {
    char folder[PATH_SIZE], file[PATH_SIZE + 16], draft[PATH_SIZE + 16];
    char library_variable[4 * PATH_SIZE], file_variable[2 * PATH_SIZE];
    const char *environment[7];
};

static mcl_status name_library(mcl_preload *preload, mcl_error *error)
{
    static const char *const places[] = {"/usr/lib/*/faketime/libfaketimeMT.so.1",
                                         "/usr/lib*/*faketime/libfaketimeMT.so.1",
                                         "/usr/local/lib/faketime/libfaketimeMT.so.1"};
    const char *others = getenv("LD_PRELOAD");
    for (size_t i = 0; i < MCL_COUNT(places) && !preload->library_variable[0]; i++) {
        glob_t found;
        if (glob(places[i], 0, NULL, &found) == 0)
            snprintf(preload->library_variable, sizeof preload->library_variable,
                     "LD_PRELOAD=%s%s%s", others ? others : "", others ? ":" : "",
                     found.gl_pathv[0]);
        globfree(&found);
    }
    if (preload->library_variable[0])
        return MCL_OK;
    return mcl_fail(error, MCL_UNSUPPORTED,
                    "moving a program's clock needs Linux and libfaketime: install that package");
}

static mcl_status make_folder(mcl_preload *preload, mcl_error *error)
{
    char temporary[PATH_SIZE - 32] = "/tmp";
    uv_os_tmpdir(temporary, &(size_t){sizeof temporary});
    snprintf(preload->folder, sizeof preload->folder, "%s/mclab-clock-XXXXXX", temporary);
    if (!mkdtemp(preload->folder))
        return mcl_fail(error, MCL_SYSTEM_ERROR, "cannot make a folder in %s: %s", temporary,
                        strerror(errno));
    snprintf(preload->file, sizeof preload->file, "%s/ahead", preload->folder);
    snprintf(preload->draft, sizeof preload->draft, "%s/draft", preload->folder);
    snprintf(preload->file_variable, sizeof preload->file_variable, "FAKETIME_TIMESTAMP_FILE=%s",
             preload->file);
    return MCL_OK;
}

mcl_status mcl_preload_open(int64_t ahead_ms, mcl_preload **out, mcl_error *error)
{
    *out = NULL;
    mcl_preload *preload = malloc(sizeof *preload);
    if (!preload)
        return mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    *preload =
        (mcl_preload){.environment = {preload->library_variable, preload->file_variable,
                                      "FAKETIME_NO_CACHE=1", "NO_FAKE_STAT=1",
                                      /* or timed waits in Java and Ruby would never end */
                                      "FAKETIME_FORCE_MONOTONIC_FIX=1",
                                      /* or `mclab ctl advance` would run into its own deadline */
                                      "FAKETIME_SKIP_CMDS=mclab"}};
    mcl_status status = name_library(preload, error);
    if (status == MCL_OK)
        status = make_folder(preload, error);
    if (status == MCL_OK)
        status = mcl_preload_set(preload, ahead_ms, error);
    if (status == MCL_OK)
        *out = preload;
    else
        mcl_preload_close(preload);
    return status;
}

void mcl_preload_close(mcl_preload *preload)
{
    if (preload && preload->file[0]) {
        unlink(preload->draft);
        unlink(preload->file);
        rmdir(preload->folder);
    }
    free(preload);
}

const char *const *mcl_preload_environment(const mcl_preload *preload)
{
    return preload->environment;
}

/* The number has no decimal point, which a reader's locale could take for something else. */
mcl_status mcl_preload_set(mcl_preload *preload, int64_t ahead_ms, mcl_error *error)
{
    FILE *draft = fopen(preload->draft, "we");
    if (draft)
        fprintf(draft, "+%" PRId64 "e-3\n", ahead_ms);
    if (!draft || fclose(draft) != 0 || rename(preload->draft, preload->file) != 0)
        return mcl_fail(error, MCL_SYSTEM_ERROR, "cannot write %s: %s", preload->file,
                        strerror(errno));
    return MCL_OK;
}

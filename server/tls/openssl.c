#include "server/tls/openssl.h"

#include <stdbool.h>
#include <string.h>

#include <uv.h>

#include "common/error.h"

#ifdef MCL_LIBSSL /* the name of the library to load */

static bool find(uv_lib_t *library, const char *name, void *field)
{
    void *function;
    if (uv_dlsym(library, name, &function) != 0)
        return false;
    memcpy(field, &function, sizeof function);
    return true;
}

mcl_status mcl_openssl_load(mcl_openssl *openssl, mcl_error *error)
{
    uv_lib_t library;
    bool found = uv_dlopen(MCL_LIBSSL, &library) == 0;
#define FIND(name) found = found && find(&library, #name, (void *)&openssl->name);
    MCL_OPENSSL_FUNCTIONS(FIND)
    if (found)
        return MCL_OK;
    mcl_fail(error, MCL_UNSUPPORTED, "TLS is not supported until OpenSSL 3 is installed: %s",
             uv_dlerror(&library));
    uv_dlclose(&library);
    return MCL_UNSUPPORTED;
}

#else

mcl_status mcl_openssl_load(mcl_openssl *openssl, mcl_error *error)
{
    (void)error;
#define TAKE(name) openssl->name = name;
    MCL_OPENSSL_FUNCTIONS(TAKE)
    return MCL_OK;
}

#endif

const char *mcl_openssl_failure(const mcl_openssl *openssl)
{
    unsigned long first = openssl->ERR_get_error();
    openssl->ERR_clear_error();
    const char *reason = ERR_SYSTEM_ERROR(first) ? strerror(ERR_GET_REASON(first))
                                                 : openssl->ERR_reason_error_string(first);
    return reason ? reason : "OpenSSL gives no reason";
}

/* The password files of -Y and -S. */
#include <stdlib.h>

#include <uv.h>

#include "common/document.h"
#include "common/error.h"
#include "common/os/sysexits.h"
#include "server/engine/logins.h"
#include "server/mclabd/say.h"
#include "server/mclabd/settings.h"

enum {
    FILE_SIZE_MAX = 64 * 1024
};

/* memcached's SASL library adds "@" and the machine's name to the user that a client gives, so
 * files that were written for it have that too. Each such line is repeated without it. */
static void add_short_names(mcl_bytes lines, mcl_buffer *out)
{
    char host[UV_MAXHOSTNAMESIZE];
    size_t size = sizeof host;
    if (uv_os_gethostname(host, &size) != 0)
        return;
    for (mcl_bytes password; mcl_document_next_line(&lines, &password);) {
        mcl_bytes realm = mcl_bytes_take_until(&password, ':');
        mcl_bytes user = mcl_bytes_take_until(&realm, '@');
        if (user.size > 0 && mcl_bytes_is(realm, host))
            mcl_buffer_printf(out, "\n%.*s:%.*s", (int)user.size, user.data, (int)password.size,
                              password.data);
    }
}

static mcl_status load(const char *path, bool sasl, mcl_buffer *out, mcl_error *error)
{
    mcl_buffer saved = {0}, text = {0};
    mcl_status status = mcl_document_load(path, FILE_SIZE_MAX, &saved, error);
    if (status == MCL_OK)
        status = mcl_document_decode(mcl_buffer_bytes(&saved), &text, error);
    mcl_buffer_append(out, mcl_buffer_bytes(&text));
    if (sasl)
        add_short_names(mcl_buffer_bytes(&text), out);
    mcl_buffer_append(out, MCL_LITERAL("\0"));
    mcl_buffer_free(&text);
    mcl_buffer_free(&saved);
    if (status != MCL_OK)
        return status;
    return out->failed ? mcl_fail(error, MCL_NO_MEMORY, "out of memory")
                       : mcl_logins_check(out->memory, error);
}

int mclabd_read_logins(mclabd_settings *settings)
{
    bool sasl = settings->sasl;
    if (!sasl && !settings->auth_file)
        return 0;
    if (sasl && settings->auth_file)
        return mclabd_say(EX_USAGE, "-S is for the binary protocol and -Y for text; give one");
    mcl_protocols forced = sasl ? MCL_PROTOCOLS_BINARY : MCL_PROTOCOLS_TEXT;
    if (settings->protocol_given && settings->server.protocols != forced)
        return mclabd_say(EX_USAGE, "%s",
                          sasl ? "-S allows only -B binary" : "-Y allows only -B ascii");
    settings->server.protocols = forced;

    const char *path = sasl ? getenv("MEMCACHED_SASL_PWDB") : settings->auth_file;
    if (!path)
        return mclabd_say(EX_USAGE, "-S: the system's SASL database is not supported; set "
                                    "MEMCACHED_SASL_PWDB to a file with lines of USER:PASSWORD");
    mcl_error error;
    if (load(path, sasl, &settings->logins, &error) != MCL_OK)
        return mclabd_say(EXIT_FAILURE, "cannot use %s for authentication: %s", path,
                          error.message);
    settings->server.logins = settings->logins.memory;
    return 0;
}

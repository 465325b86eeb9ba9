#include "server/net/manner.h"

#include "common/bytes.h"
#include "common/error.h"

/* False if it is no prefix, and so the start of the address. */
static bool apply(mcl_bytes prefix, mcl_listen_manner *manner)
{
    if (mcl_bytes_is(prefix, "notls")) {
        manner->tls = false;
    } else if (mcl_bytes_is(prefix, "btls") || mcl_bytes_is(prefix, "mtls")) {
        manner->tls = true;
        manner->verify = prefix.data[0] == 'm' ? MCL_VERIFY_REQUIRE : MCL_VERIFY_NONE;
    } else if (mcl_bytes_is(prefix, "proto[ascii]")) {
        manner->protocols = MCL_PROTOCOLS_TEXT;
    } else if (mcl_bytes_is(prefix, "proto[binary]")) {
        manner->protocols = MCL_PROTOCOLS_BINARY;
    } else if (mcl_bytes_is(prefix, "proto[negotiating]")) {
        manner->protocols = MCL_PROTOCOLS_ALL;
    } else {
        return mcl_bytes_start_with(prefix, MCL_LITERAL("tag["));
    }
    return true;
}

mcl_status mcl_take_manner(mcl_bytes *address, const mcl_server_options *options,
                           mcl_listen_manner *manner, mcl_error *error)
{
    *manner = (mcl_listen_manner){options->protocols, options->tls, options->tls_verify};
    mcl_bytes whole = *address;
    for (mcl_bytes rest = whole; apply(mcl_bytes_take_until(&rest, ':'), manner);)
        *address = rest;

    const char *mistake = NULL;
    if (mcl_bytes_start_with(*address, MCL_LITERAL("proto[")))
        mistake = "proto[] takes ascii, binary or negotiating; the proxy is not supported";
    else if (manner->tls && !options->tls)
        mistake = "btls: and mtls: need TLS (-Z)";
    if (!mistake)
        return MCL_OK;
    return mcl_fail(error, MCL_INVALID, "cannot listen on \"%.*s\": %s", (int)whole.size,
                    whole.data, mistake);
}

#include "client/config/address.h"

#include <arpa/inet.h>

#include "common/document.h"
#include "common/protocol/number.h"

static const char separators[] = " \t,;\"'";

/* Spaces end an entry, unless they are beside its punctuation: "blue = cache1 : 11212". */
static bool continues_after_space(mcl_bytes line, size_t at)
{
    mcl_bytes before = mcl_document_trim((mcl_bytes){line.data, at});
    mcl_bytes after = mcl_document_trim(mcl_bytes_skip(line, at));
    return after.size > 0 &&
           (mcl_is_one_of(before.data[before.size - 1], "=:") || mcl_is_one_of(*after.data, "=:"));
}

bool mcl_address_next(mcl_bytes *line, mcl_bytes *entry)
{
    while (line->size > 0 && mcl_is_one_of(line->data[0], separators))
        *line = mcl_bytes_skip(*line, 1);
    size_t size = 0;
    while (size < line->size && line->data[size] != '#') {
        char c = line->data[size];
        if (mcl_is_one_of(c, " \t") && continues_after_space(*line, size))
            size = (size_t)(mcl_document_trim(mcl_bytes_skip(*line, size)).data - line->data);
        else if (mcl_is_one_of(c, separators))
            break;
        else
            size++;
    }
    *entry = mcl_document_trim((mcl_bytes){line->data, size});
    *line = mcl_bytes_skip(*line, size);
    return size > 0;
}

/* Cuts *text at its first `mark`, leaving what follows the mark, and sets *before. */
static bool cut(mcl_bytes *text, char mark, mcl_bytes *before)
{
    bool found = memchr(text->data, mark, text->size) != NULL;
    *before = mcl_document_trim(mcl_bytes_take_until(text, mark));
    *text = mcl_document_trim(*text);
    return found;
}

static bool is_name(mcl_bytes text, const char *punctuation)
{
    for (size_t i = 0; i < text.size; i++) {
        if (!mcl_is_alphanumeric(text.data[i]) && !mcl_is_one_of(text.data[i], punctuation))
            return false;
    }
    return true;
}

static bool read_number(mcl_bytes text, uint32_t max, uint32_t *out)
{
    uint64_t number = 0;
    bool valid = mcl_parse_digits(text, &number) && number >= 1 && number <= max;
    *out = (uint32_t)number;
    return valid;
}

static bool is_ipv6(mcl_bytes host)
{
    mcl_bytes number, zone = host;
    char text[INET6_ADDRSTRLEN] = "";
    struct in6_addr unused;
    cut(&zone, '%', &number);
    if (number.size >= sizeof text || !is_name(host, ":.%-_"))
        return false;
    memcpy(text, number.data, number.size);
    return inet_pton(AF_INET6, text, &unused) == 1;
}

/* Takes the host and any colon after it off *rest, and sets *more if there was one. */
static const char *read_host(mcl_bytes *rest, mcl_bytes *host, bool *more)
{
    if (mcl_bytes_start_with(*rest, MCL_LITERAL("["))) {
        mcl_bytes stray;
        *rest = mcl_bytes_skip(*rest, 1);
        if (!cut(rest, ']', host) || !is_ipv6(*host))
            return "only an IPv6 address goes in brackets, as in [::1]:11211";
        *more = cut(rest, ':', &stray);
        return stray.size ? "a colon goes between the address and its port" : NULL;
    }
    if (memmem(rest->data, rest->size, "://", 3))
        return "a server is host:port, not a URL";
    if (memmem(rest->data, rest->size, "::", 2) || is_ipv6(*rest))
        return "an IPv6 address needs brackets, as in [::1]:11211";
    *more = cut(rest, ':', host);
    uint32_t number;
    if (host->size == 0)
        return "the host is missing";
    if (read_number(*host, UINT16_MAX, &number))
        return "a port or weight follows its host after a colon";
    if (!is_name(*host, ".-_") || mcl_is_one_of(host->data[0], ".-"))
        return "a host has letters, digits, dots, hyphens and underscores only";
    return NULL;
}

const char *mcl_address_read(mcl_bytes entry, mcl_typed_address *out)
{
    *out = (mcl_typed_address){.port = MCL_DEFAULT_PORT, .weight = 1};
    if (memchr(entry.data, '=', entry.size)) {
        cut(&entry, '=', &out->alias);
        if (out->alias.size == 0 || !is_name(out->alias, ".-_:/[]"))
            return "an alias has letters, digits and . - _ : / [ ] only";
    }
    bool more = false;
    const char *mistake = read_host(&entry, &out->host, &more);
    if (mistake)
        return mistake;
    if (out->host.size > MCL_HOST_MAX || out->alias.size > MCL_HOST_MAX)
        return "a host or alias has at most 253 characters";
    if (!more)
        return NULL;

    mcl_bytes port;
    more = cut(&entry, ':', &port);
    if (!read_number(port, UINT16_MAX, &out->port))
        return "the port must be a number from 1 to 65535";
    if (more && !read_number(entry, MCL_WEIGHT_MAX, &out->weight))
        return "the weight must be a whole number from 1 to 1000000";
    return NULL;
}

#include "client/config/address.h"

#include <arpa/inet.h>
#include <strings.h>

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

static bool next_word(mcl_bytes *line, mcl_bytes *entry)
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

/* The brackets of ["a:1", "b:2"], as JSON and Python write a list, are no entries. */
bool mcl_address_next(mcl_bytes *line, mcl_bytes *entry)
{
    bool found = next_word(line, entry);
    while (found && entry->size == 1 && mcl_is_one_of(entry->data[0], "[]()"))
        found = next_word(line, entry);
    return found;
}

/* Takes `prefix`, in any letter case, off *text. */
static bool take_prefix(mcl_bytes *text, const char *prefix)
{
    size_t size = strlen(prefix);
    bool found = text->size >= size && !strncasecmp(text->data, prefix, size);
    *text = mcl_bytes_skip(*text, found ? size : 0);
    return found;
}

static bool contains(mcl_bytes text, const char *word)
{
    for (; text.size > 0; text = mcl_bytes_skip(text, 1)) {
        if (take_prefix(&text, word))
            return true;
    }
    return false;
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

/* The resolver takes 010 for octal, and fills in the parts that 10.0.7 lacks. */
static const char *misleading_number(mcl_bytes host)
{
    size_t parts = 0;
    bool leading_zero = false;
    for (uint64_t number; host.size > 0; parts++) {
        mcl_bytes part = mcl_bytes_take_until(&host, '.');
        if (!mcl_parse_digits(part, &number))
            return NULL;
        leading_zero = leading_zero || (part.size > 1 && part.data[0] == '0');
    }
    if (leading_zero)
        return "write an IPv4 address without leading zeros, which would be read as octal";
    return parts == 3 ? "an IPv4 address has four parts" : NULL;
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
    if (contains(*rest, "://"))
        return "a URL must start with memcached://, tcp:// or unix://";
    if (contains(*rest, "::") || is_ipv6(*rest))
        return "an IPv6 address needs brackets, as in [::1]:11211";
    *more = cut(rest, ':', host);
    uint32_t number;
    if (host->size == 0)
        return "the host is missing";
    if (read_number(*host, UINT16_MAX, &number))
        return "a port or weight follows its host after a colon";
    if (!is_name(*host, ".-_") || mcl_is_one_of(host->data[0], ".-"))
        return "a host has letters, digits, dots, hyphens and underscores only";
    return misleading_number(*host);
}

static const char *read_weight(mcl_bytes text, mcl_typed_address *out)
{
    out->has_weight = true;
    return read_number(text, MCL_WEIGHT_MAX, &out->weight)
               ? NULL
               : "the weight must be a whole number from 1 to 1000000";
}

/* Takes "unix:" or "unix://" off *entry if that is a path. "unix:11211" is a host and a port. */
static bool is_path(mcl_bytes *entry)
{
    mcl_bytes rest = *entry;
    bool named = take_prefix(&rest, "unix://") || take_prefix(&rest, "unix:");
    if (rest.size == 0 || !mcl_is_one_of(rest.data[0], named ? "/." : "/"))
        return false;
    *entry = rest;
    return true;
}

static const char *read_path(mcl_bytes entry, mcl_typed_address *out)
{
    bool more = cut(&entry, ':', &out->host);
    out->port = 0;
    if (out->host.size > MCL_SOCKET_PATH_MAX)
        return "the path of a unix socket has at most 103 bytes";
    for (size_t i = 0; i < out->host.size; i++) {
        if ((unsigned char)out->host.data[i] < ' ')
            return "the path of a unix socket has no control bytes";
    }
    return more ? read_weight(entry, out) : NULL;
}

/* MEMCACHE_SERVERS=a:1,b:2 would otherwise give the first server a strange alias. */
static bool names_a_variable(mcl_bytes alias)
{
    static const char *const endings[] = {"servers", "hosts", "_url", "_urls", "location"};
    for (size_t i = 0; i < MCL_COUNT(endings); i++) {
        size_t size = strlen(endings[i]);
        if (alias.size >= size && contains(mcl_bytes_skip(alias, alias.size - size), endings[i]))
            return true;
    }
    return false;
}

static const char *read_alias(mcl_bytes *entry, mcl_bytes *alias)
{
    cut(entry, '=', alias);
    if (alias->size == 0 || !is_name(*alias, ".-_:/[]"))
        return "an alias has letters, digits and . - _ : / [ ] only";
    if (alias->size > MCL_HOST_MAX)
        return "a host or alias has at most 253 characters";
    return names_a_variable(*alias) ? "this starts with a variable's name; give only its value"
                                    : NULL;
}

static void take_off_url(mcl_bytes *entry)
{
    if ((take_prefix(entry, "memcached://") || take_prefix(entry, "memcache://") ||
         take_prefix(entry, "tcp://")) &&
        entry->size > 0 && entry->data[entry->size - 1] == '/')
        entry->size--;
}

const char *mcl_address_read(mcl_bytes entry, mcl_typed_address *out)
{
    *out = (mcl_typed_address){.port = MCL_DEFAULT_PORT, .weight = 1};
    mcl_bytes unused = entry;
    bool has_alias = !is_path(&unused) && contains(entry, "="), more = false;
    const char *mistake = has_alias ? read_alias(&entry, &out->alias) : NULL;
    if (mistake)
        return mistake;
    if (is_path(&entry))
        return read_path(entry, out);
    take_off_url(&entry);
    mistake = read_host(&entry, &out->host, &more);
    if (mistake)
        return mistake;
    if (out->host.size > MCL_HOST_MAX)
        return "a host or alias has at most 253 characters";
    if (!more)
        return NULL;

    mcl_bytes port;
    more = cut(&entry, ':', &port);
    if (!read_number(port, UINT16_MAX, &out->port))
        return "the port must be a number from 1 to 65535";
    return more ? read_weight(entry, out) : NULL;
}

bool mcl_address_is_followed_by_name(const mcl_typed_address *typed, mcl_bytes rest)
{
    mcl_bytes word = mcl_bytes_take_until(&rest, '#');
    word = mcl_document_trim(word);
    return typed->has_weight && typed->alias.size == 0 && word.size > 0 && is_name(word, "-_");
}

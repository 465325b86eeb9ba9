#include "client/namespaces.h"

#include <stdlib.h>

#include "common/error.h"

typedef struct mcl_namespace {
    struct mcl_namespace *next;
    struct mcl_router *pool;
    size_t size;
    char prefix[];
} mcl_namespace;

static const char separators[] = ",; \t\r\n";

static mcl_bytes prefix_of(const mcl_namespace *entry)
{
    return (mcl_bytes){entry->prefix, entry->size};
}

static mcl_status add_one(mcl_namespaces *table, mcl_bytes pattern, struct mcl_router *pool,
                          mcl_error *error)
{
    int shown = (int)MCL_MIN(pattern.size, 100);
    mcl_bytes prefix = {pattern.data, pattern.size - (pattern.data[pattern.size - 1] == '*')};
    if (memchr(prefix.data, '*', prefix.size))
        return mcl_fail(error, MCL_INVALID, "namespace '%.*s': a * may only come last", shown,
                        pattern.data);

    mcl_namespace **link = &table->first;
    for (; *link && (*link)->size >= prefix.size; link = &(*link)->next) {
        if (mcl_bytes_equal(prefix_of(*link), prefix))
            return mcl_fail(error, MCL_INVALID, "namespace '%.*s' is listed twice", shown,
                            pattern.data);
    }
    mcl_namespace *entry = malloc(sizeof *entry + prefix.size);
    if (!entry)
        return mcl_fail(error, MCL_NO_MEMORY, "no memory for a namespace");
    *entry = (mcl_namespace){.next = *link, .pool = pool, .size = prefix.size};
    memcpy(entry->prefix, prefix.data, prefix.size);
    *link = entry;
    return MCL_OK;
}

mcl_status mcl_namespaces_add(mcl_namespaces *table, const char *list, struct mcl_router *pool,
                              mcl_error *error)
{
    const char *at = list ? list + strspn(list, separators) : "";
    if (!*at && !table->fallback)
        table->fallback = pool;
    while (*at) {
        mcl_bytes pattern = {at, strcspn(at, separators)};
        mcl_status status = add_one(table, pattern, pool, error);
        if (status != MCL_OK)
            return status;
        at += pattern.size;
        at += strspn(at, separators);
    }
    return MCL_OK;
}

struct mcl_router *mcl_namespaces_find(const mcl_namespaces *table, mcl_bytes key)
{
    for (const mcl_namespace *each = table->first; each; each = each->next) {
        if (mcl_bytes_start_with(key, prefix_of(each)))
            return each->pool;
    }
    return table->fallback;
}

void mcl_namespaces_free(mcl_namespaces *table)
{
    for (mcl_namespace *each = table->first, *next; each; each = next) {
        next = each->next;
        free(each);
    }
    *table = (mcl_namespaces){0};
}

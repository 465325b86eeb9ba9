#include "server/engine/prefixes.h"

#include <inttypes.h>
#include <stdlib.h>

#include "server/engine/state.h"

enum {
    BUCKETS = 4096,
    PREFIXES_MAX = 65536 /* further ones go uncounted */
};

typedef struct mcl_prefix {
    struct mcl_prefix *next;
    uint64_t gets, hits, sets, deletes;
    size_t size;
    char name[];
} mcl_prefix;

char mcl_prefix_delimiter(const mcl_server_options *options)
{
    if (options->prefix_delimiter)
        return options->prefix_delimiter;
    return ':';
}

static mcl_prefix *find_or_add(mcl_prefixes *prefixes, mcl_bytes name)
{
    if (!prefixes->buckets)
        prefixes->buckets = calloc(BUCKETS, sizeof(mcl_prefix *));
    if (!prefixes->buckets)
        return NULL;

    mcl_prefix **bucket = &prefixes->buckets[mcl_key_of(name).hash % BUCKETS];
    for (mcl_prefix *prefix = *bucket; prefix; prefix = prefix->next) {
        if (mcl_bytes_equal((mcl_bytes){prefix->name, prefix->size}, name))
            return prefix;
    }
    if (prefixes->count == PREFIXES_MAX)
        return NULL;
    mcl_prefix *prefix = malloc(sizeof *prefix + name.size);
    if (!prefix)
        return NULL;
    *prefix = (mcl_prefix){.next = *bucket, .size = name.size};
    memcpy(prefix->name, name.data, name.size);
    *bucket = prefix;
    prefixes->count++;
    return prefix;
}

void mcl_prefixes_count(mcl_engine *engine, const mcl_event *event)
{
    if (!engine->prefixes.enabled)
        return;
    /* An mg that creates its item reports a store as well as the miss, and is one get. */
    bool get = event->command == MCL_COMMAND_GET && event->kind != MCL_EVENT_STORE;
    bool set = event->kind == MCL_EVENT_STORE && event->command >= MCL_COMMAND_SET &&
               event->command <= MCL_COMMAND_CAS && event->status != MCL_TOO_LARGE &&
               event->status != MCL_NO_MEMORY;
    bool deleted = event->kind == MCL_EVENT_DELETE && event->command == MCL_COMMAND_DELETE;
    if (!get && !set && !deleted)
        return;
    const char *end =
        memchr(event->key.data, mcl_prefix_delimiter(&engine->options), event->key.size);
    if (!end)
        return;

    pthread_mutex_lock(&engine->lock);
    mcl_bytes name = {event->key.data, (size_t)(end - event->key.data)};
    mcl_prefix *prefix = find_or_add(&engine->prefixes, name);
    if (prefix) {
        prefix->gets += get;
        prefix->hits += event->kind == MCL_EVENT_HIT;
        prefix->sets += set;
        prefix->deletes += deleted;
    }
    pthread_mutex_unlock(&engine->lock);
}

void mcl_prefixes_dump(mcl_engine *engine, mcl_buffer *out)
{
    pthread_mutex_lock(&engine->lock);
    for (size_t i = 0; engine->prefixes.buckets && i < BUCKETS; i++) {
        for (mcl_prefix *prefix = engine->prefixes.buckets[i]; prefix; prefix = prefix->next) {
            mcl_bytes name = {prefix->name, prefix->size};
            if (memchr(name.data, '\n', name.size))
                continue; /* from a binary key; it would break the line */
            mcl_buffer_printf(out,
                              "PREFIX %.*s get %" PRIu64 " hit %" PRIu64 " set %" PRIu64
                              " del %" PRIu64 "\r\n",
                              (int)name.size, name.data, prefix->gets, prefix->hits, prefix->sets,
                              prefix->deletes);
        }
    }
    pthread_mutex_unlock(&engine->lock);
}

void mcl_prefixes_clear(mcl_prefixes *prefixes)
{
    for (size_t i = 0; prefixes->buckets && i < BUCKETS; i++) {
        for (mcl_prefix *next, *prefix = prefixes->buckets[i]; prefix; prefix = next) {
            next = prefix->next;
            free(prefix);
        }
    }
    free(prefixes->buckets);
    prefixes->buckets = NULL;
    prefixes->count = 0;
}

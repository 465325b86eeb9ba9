#include "server/admin/dump.h"

#include <inttypes.h>

#include "common/protocol/base64.h"
#include "common/protocol/number.h"
#include "server/admin/command.h"

enum {
    INSTALMENT_BYTES = 64 * 1024,
    INSTALMENT_ITEMS = 8192,            /* looked at, whether listed or not */
    ORDERED_BYTES_MAX = 2 * 1024 * 1024 /* where memcached's cachedump stops */
};

/* Formats */

typedef struct mcl_dump_format {
    void (*write)(mcl_buffer *out, const mcl_item_info *item);
    const char *ending;
} mcl_dump_format;

/* Appends the key as one word, in base64 if need be. Returns whether it was. */
static bool write_key(mcl_buffer *out, const mcl_item_info *item)
{
    mcl_bytes key = item->key;
    bool encode = item->binary_key;
    for (size_t i = 0; i < key.size; i++)
        encode |= key.data[i] == ' ' || key.data[i] == '\n' || key.data[i] == '\0';
    char encoded[MCL_BASE64_SIZE(MCL_KEY_MAX)];
    if (encode)
        key = (mcl_bytes){encoded, (size_t)(mcl_put_base64(encoded, key) - encoded)};
    mcl_buffer_append(out, key);
    return encode;
}

static void write_item_line(mcl_buffer *out, const mcl_item_info *item)
{
    mcl_buffer_append(out, MCL_LITERAL("ITEM "));
    write_key(out, item);
    mcl_buffer_printf(out, " [%" PRIu32 " b; %" PRIu32 " s]\r\n", item->value_size,
                      item->expires_at);
}

static void write_metadata(mcl_buffer *out, const mcl_item_info *item)
{
    char key[MCL_URI_KEY_SIZE];
    mcl_uri_encode_key(item->key, key);
    mcl_buffer_printf(out,
                      "key=%s exp=%" PRId64 " la=%" PRIu32 " cas=%" PRIu64
                      " fetch=%s cls=%u size=%" PRIu32 "\n",
                      key, item->expires_at ? (int64_t)item->expires_at : -1, item->accessed_at,
                      item->cas, item->fetched ? "yes" : "no", item->slab_class, item->item_size);
}

static void write_meta_get(mcl_buffer *out, const mcl_item_info *item)
{
    mcl_buffer_append(out, MCL_LITERAL("mg "));
    bool encoded = write_key(out, item);
    mcl_buffer_append(out, mcl_bytes_of(encoded ? " b\r\n" : "\r\n"));
}

static const mcl_dump_format cachedump = {write_item_line, "END\r\n"};
static const mcl_dump_format metadump = {write_metadata, "END\r\n"};
static const mcl_dump_format mgdump = {write_meta_get, "EN\r\n"};

/* Instalments */

typedef struct instalment {
    mcl_dump *dump;
    mcl_buffer *out;
    size_t size_max; /* of `out` */
    uint64_t visits_left;
} instalment;

static bool has_room(const instalment *part)
{
    return part->dump->items_left > 0 && part->visits_left > 0 && !part->out->failed &&
           mcl_buffer_size(part->out) < part->size_max;
}

static bool list_item(void *context, const mcl_item_info *item)
{
    instalment *part = context;
    part->visits_left--;
    if (!item->dead && (part->dump->classes >> item->slab_class & 1)) {
        part->dump->format->write(part->out, item);
        part->dump->items_left--;
    }
    return has_room(part);
}

mcl_admin_result mcl_dump_continue(mcl_conn_info *conn, mcl_buffer *out)
{
    mcl_dump *dump = &conn->dump;
    instalment part = {dump, out, mcl_buffer_size(out) + INSTALMENT_BYTES, INSTALMENT_ITEMS};
    uint32_t now = mcl_engine_now(conn->engine);
    if (mcl_store_scan(conn->engine->store, now, &dump->cursor, list_item, &part) &&
        dump->items_left > 0)
        return MCL_ADMIN_MORE;
    mcl_buffer_append(out, mcl_bytes_of(dump->format->ending));
    return MCL_ADMIN_DONE;
}

static const char *start_dump(mcl_admin_call *call, mcl_dump dump)
{
    call->conn->dump = dump;
    call->result = mcl_dump_continue(call->conn, call->out);
    return NULL;
}

/* Commands */

/* Lists a class newest first, as memcached does. That order cannot be resumed, so this gives up,
 * having written nothing, when the listing is too long for one piece. */
static bool list_in_lru_order(mcl_admin_call *call, uint32_t id, mcl_dump dump)
{
    mcl_buffer lines = {0};
    instalment whole = {&dump, &lines, ORDERED_BYTES_MAX, UINT64_MAX};
    uint32_t now = mcl_engine_now(call->engine);
    for (int segment = 0; segment < MCL_SEGMENT_COUNT && has_room(&whole); segment++)
        mcl_store_visit_lru(call->engine->store, now, id, segment, false, list_item, &whole);

    bool complete = !lines.failed && (has_room(&whole) || dump.items_left == 0);
    if (complete)
        mcl_buffer_append(call->out, mcl_buffer_bytes(&lines));
    mcl_buffer_free(&lines);
    return complete;
}

const char *mcl_admin_cachedump(mcl_admin_call *call)
{
    if (call->engine->options.no_dump)
        return "CLIENT_ERROR stats cachedump not allowed";
    if (call->count < 2)
        return "CLIENT_ERROR bad command line";
    uint32_t id, limit;
    if (!mcl_parse_u32(call->arguments[0], &id) || !mcl_parse_u32(call->arguments[1], &limit))
        return MCL_BAD_FORMAT;
    if (id > MCL_CLASS_MAX)
        return "CLIENT_ERROR Illegal slab id";

    mcl_dump dump = {
        .format = &cachedump,
        .classes = UINT64_C(1) << id,
        .items_left = limit ? limit : UINT64_MAX,
    };
    return list_in_lru_order(call, id, dump) ? "END" : start_dump(call, dump);
}

static const char *crawl_and_list(mcl_admin_call *call, const mcl_dump_format *format)
{
    mcl_dump dump = {.format = format, .items_left = UINT64_MAX};
    const char *refusal = mcl_admin_crawl_classes(call, &dump.classes);
    if (call->engine->options.no_dump)
        return format == &mgdump ? "ERROR key dump not allowed" : "ERROR metadump not allowed";
    return refusal ? refusal : start_dump(call, dump);
}

const char *mcl_admin_metadump(mcl_admin_call *call)
{
    return crawl_and_list(call, &metadump);
}

const char *mcl_admin_mgdump(mcl_admin_call *call)
{
    return crawl_and_list(call, &mgdump);
}

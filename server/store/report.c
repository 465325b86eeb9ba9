/* Fills in events for the observer. */
#include "server/store/hash.h"
#include "server/store/state.h"

/* Equal values have equal digests, however they are cut into pieces. */
static uint64_t digest_of(mcl_item *item)
{
    mcl_piece piece = mcl_item_first_piece(item);
    if (!piece.next)
        return XXH3_64bits(piece.data, piece.size);
    XXH3_state_t state;
    XXH3_INITSTATE(&state);
    XXH3_64bits_reset(&state);
    for (; piece.data; piece = mcl_piece_next(piece))
        XXH3_64bits_update(&state, piece.data, piece.size);
    return XXH3_64bits_digest(&state);
}

static void describe_item(mcl_event *event, mcl_item *item)
{
    mcl_piece first = mcl_item_first_piece(item);
    event->key = mcl_item_key(item).name;
    event->value = (mcl_bytes){first.data, first.size};
    event->value_size = item->value_size;
    event->flags = mcl_item_flags(item);
    event->expires_at = MCL_PEEK(item->expires_at);
    event->accessed_at = MCL_PEEK(item->accessed_at);
    event->cas = mcl_item_cas(item);
    event->slab_class = item->slab_class;
    event->fetched = mcl_item_marked(item, MCL_ITEM_FETCHED);
    if (event->kind != MCL_EVENT_DELETE)
        event->stale = mcl_item_marked(item, MCL_ITEM_STALE);
    if (event->kind == MCL_EVENT_STORE && event->status == MCL_OK)
        event->value_digest = digest_of(item);
}

void mcl_emit_now(const mcl_worker *worker, mcl_event *event, mcl_item *item)
{
    const mcl_store_config *config = &worker->store->config;
    event->connection = worker->connection;
    event->time = worker->now;
    if (item)
        describe_item(event, item);
    config->observer(config->observer_context, event);
}

/* set, add, replace, append, prepend and cas.
 *
 * As in memcached, the new item is made first, because its value may still be on the network. Only
 * when it is complete does the store look for the old one and decide. So an add that is refused can
 * still evict an item. */
#include "server/store/state.h"

static bool joins(const mcl_put *put)
{
    return put->command == MCL_COMMAND_APPEND || put->command == MCL_COMMAND_PREPEND;
}

/* Compare-and-swap: every store gives its item a new number, so an equal one means that nobody has
 * written since the client read. Under -C there are no numbers, and nothing matches. */
static mcl_status check_token(mcl_store *store, const mcl_put *put, mcl_item *item,
                              const mcl_item *old)
{
    if (!old) {
        store->counters.cas_misses++;
        return MCL_MISS;
    }
    uint64_t token = store->config.cas ? put->compare_cas : 0;
    bool older = put->accept_older && token < mcl_item_cas(old);
    if (token == 0 || (token != mcl_item_cas(old) && !older)) {
        mcl_counters_of(store, old)->cas_badval++;
        return MCL_CONFLICT;
    }
    if (older) {
        MCL_POKE(item->expires_at, MCL_PEEK(old->expires_at));
        mcl_item_mark(item, MCL_ITEM_STALE | (MCL_PEEK(old->marks) & MCL_ITEM_WIN_SENT), 0);
    }
    mcl_counters_of(store, old)->cas_hits++;
    return MCL_OK;
}

static mcl_status check_condition(mcl_worker *worker, const mcl_put *put, mcl_item *item,
                                  mcl_item *old)
{
    mcl_store *store = worker->store;
    switch (put->command) {
    case MCL_COMMAND_ADD:
        if (old)
            mcl_lru_bump(worker, old);
        return old ? MCL_NOT_STORED : MCL_OK;
    case MCL_COMMAND_REPLACE:
        return old ? MCL_OK : MCL_NOT_STORED;
    case MCL_COMMAND_APPEND:
    case MCL_COMMAND_PREPEND:
        if (!old)
            return put->create ? MCL_OK : MCL_NOT_STORED;
        return store->config.cas && put->compare_cas && put->compare_cas != mcl_item_cas(old)
                   ? MCL_CONFLICT
                   : MCL_OK;
    case MCL_COMMAND_CAS:
        return check_token(store, put, item, old);
    default:
        return MCL_OK;
    }
}

/* Replaces *item, the addition, with a third item that holds both values. */
static mcl_status join(mcl_worker *worker, const mcl_put *put, mcl_item **item, mcl_item *old)
{
    mcl_item *addition = *item;
    if (mcl_item_allocate_like(worker, old, (size_t)old->value_size + addition->value_size, item))
        return MCL_NOT_STORED;
    mcl_piece to = mcl_item_first_piece(*item);
    mcl_piece_write_value(&to, put->command == MCL_COMMAND_APPEND ? old : addition);
    mcl_piece_write_value(&to, put->command == MCL_COMMAND_APPEND ? addition : old);
    mcl_item_free(worker->store, addition);
    return MCL_OK;
}

static mcl_status commit(mcl_worker *worker, const mcl_key *key, mcl_item *item, const mcl_put *put,
                         mcl_stored *stored)
{
    mcl_counters_of(worker->store, item)->cmd_set++;
    mcl_item *old = mcl_item_find(worker, key, NULL);
    mcl_status status = check_condition(worker, put, item, old);
    if (status == MCL_OK && old && joins(put))
        status = join(worker, put, &item, old);

    bool creates = joins(put) && !old && put->create;
    mcl_event *event = MCL_EVENT(
        worker, .kind = MCL_EVENT_STORE, .command = creates ? MCL_COMMAND_ADD : put->command,
        .created_by = creates ? put->command : MCL_COMMAND_NONE, .status = status,
        .cas_revealed = put->reveals_cas && status == MCL_OK,
        .old_slab_class = old ? old->slab_class : 0, .old_value_size = old ? old->value_size : 0,
        .compared_cas = put->compare_cas, .noreply = put->noreply,
        .compared = put->command == MCL_COMMAND_CAS || (joins(put) && put->compare_cas));
    *stored = (mcl_stored){.value_size = item->value_size};
    if (status == MCL_OK) {
        mcl_item_link(worker, item, old, put->new_cas, event);
        stored->cas = mcl_item_cas(item);
    } else {
        mcl_emit(worker, event, item); /* the item that was refused */
        mcl_item_free(worker->store, item);
    }
    return status;
}

static mcl_status reserve(mcl_worker *worker, const mcl_key *key, const mcl_put *put,
                          size_t value_size, mcl_item **out)
{
    mcl_blueprint blueprint = {key, value_size, put->flags, put->expires_at, put->binary_key};
    mcl_status status = mcl_item_allocate(worker, &blueprint, out);
    if (status == MCL_OK)
        return status;

    worker->store->counters.store_too_large += status == MCL_TOO_LARGE;
    worker->store->counters.store_no_memory += status == MCL_NO_MEMORY;
    /* The client meant to replace the old value, so it must not be served any more. */
    mcl_item *old = put->drop_on_failure ? mcl_item_find(worker, key, NULL) : NULL;
    if (old)
        mcl_item_unlink(
            worker, old,
            MCL_EVENT(worker, .kind = MCL_EVENT_EVICT, .reason = MCL_REASON_FAILED_SET));
    mcl_emit(worker,
             MCL_EVENT(worker, .kind = MCL_EVENT_STORE, .command = put->command, .status = status,
                       .key = key->name, .value_size = (uint32_t)value_size,
                       .noreply = put->noreply),
             NULL);
    return status;
}

mcl_status mcl_store_reserve(mcl_worker *worker, const mcl_key *key, const mcl_put *put,
                             size_t value_size, mcl_item **out)
{
    mcl_store_lock(worker->store);
    mcl_status status = reserve(worker, key, put, value_size, out);
    mcl_store_unlock(worker->store);
    return status;
}

mcl_status mcl_store_commit(mcl_worker *worker, mcl_item *item, const mcl_put *put,
                            mcl_stored *stored)
{
    mcl_key key = mcl_item_key(item);
    mcl_store_lock(worker->store);
    mcl_status status = commit(worker, &key, item, put, stored);
    mcl_store_unlock(worker->store);
    return status;
}

mcl_status mcl_store_put(mcl_worker *worker, const mcl_key *key, const mcl_put *put,
                         mcl_bytes value, mcl_stored *stored)
{
    mcl_item *item;
    *stored = (mcl_stored){0};
    mcl_store_lock(worker->store);
    mcl_status status = reserve(worker, key, put, value.size, &item);
    if (status == MCL_OK) {
        mcl_piece to = mcl_item_first_piece(item);
        mcl_piece_write(&to, value);
        status = commit(worker, key, item, put, stored);
    }
    mcl_store_unlock(worker->store);
    return status;
}

/* incr, decr and ma. A counter is an ordinary item whose value happens to be decimal digits. */
#include "common/protocol/number.h"
#include "server/store/state.h"

/* incr wraps around, and decr stops at zero. */
static uint64_t apply(const mcl_count *count, uint64_t number)
{
    if (!count->decrement)
        return number + count->delta;
    return number > count->delta ? number - count->delta : 0;
}

/* Digits that fit are written over the old ones and padded with spaces: 100 becomes "99 ". */
static bool overwrite(mcl_worker *worker, mcl_item *item, const mcl_count *count, mcl_bytes digits,
                      mcl_event *event)
{
    mcl_bucket *bucket = mcl_index_lock(&worker->store->index, item->hash);
    bool fits = digits.size <= item->value_size && MCL_PEEK(item->pins) == 0;
    if (fits) {
        memset(mcl_item_body(item), ' ', item->value_size);
        memcpy(mcl_item_body(item), digits.data, digits.size);
        mcl_item_stamp(worker->store, item, count->new_cas);
        if (count->touch)
            MCL_POKE(item->expires_at, count->expires_at);
        mcl_lru_bump(worker, item);
        mcl_emit(worker, event, item);
    }
    mcl_index_unlock(bucket);
    return fits;
}

/* Stores counted->number under the key, whose item is `old` or NULL. */
static mcl_status write_number(mcl_worker *worker, const mcl_key *key, const mcl_count *count,
                               mcl_item *old, mcl_counted *counted, mcl_event *event)
{
    char text[MCL_DIGITS_MAX];
    mcl_bytes digits = {text, (size_t)(mcl_put_unsigned(text, counted->number) - text)};
    mcl_item *item = old;
    if (!old || !overwrite(worker, old, count, digits, event)) {
        mcl_blueprint blueprint = {
            .key = key, .value_size = digits.size, .expires_at = count->create_expires_at};
        if (old ? mcl_item_allocate_like(worker, old, digits.size, &item)
                : mcl_item_allocate(worker, &blueprint, &item))
            return MCL_NO_MEMORY;
        memcpy(mcl_item_body(item), digits.data, digits.size);
        mcl_item_link(worker, item, old, count->new_cas, event);
    }
    counted->cas = mcl_item_cas(item);
    return MCL_OK;
}

static mcl_status compute(mcl_store *store, const mcl_count *count, mcl_item *old,
                          mcl_counted *counted)
{
    if (!old && count->create) {
        *counted = (mcl_counted){count->initial, 0, count->create_expires_at, true};
        return MCL_OK;
    }
    if (!old) {
        ++*(count->decrement ? &store->counters.decr_misses : &store->counters.incr_misses);
        return MCL_MISS;
    }
    if (old->value_size == 0)
        return MCL_NOT_A_NUMBER;
    if (count->compare_cas && count->compare_cas != mcl_item_cas(old))
        return MCL_CONFLICT;
    uint64_t number;
    if ((old->shape & MCL_ITEM_CHUNKED) ||
        !mcl_parse_u64((mcl_bytes){mcl_item_body(old), old->value_size}, &number))
        return MCL_NOT_A_NUMBER;

    mcl_class_counters *counters = mcl_counters_of(store, old);
    ++*(count->decrement ? &counters->decr_hits : &counters->incr_hits);
    counted->number = apply(count, number);
    counted->expires_at = MCL_PEEK(old->expires_at);
    return MCL_OK;
}

mcl_status mcl_store_count(mcl_worker *worker, const mcl_key *key, const mcl_count *count,
                           mcl_counted *counted)
{
    *counted = (mcl_counted){0};
    mcl_store_lock(worker->store);
    mcl_reason why;
    mcl_item *old = mcl_item_find(worker, key, &why);
    mcl_status status = compute(worker->store, count, old, counted);
    mcl_command command = count->decrement ? MCL_COMMAND_DECR : MCL_COMMAND_INCR;
    mcl_event *event = MCL_EVENT(
        worker, .kind = MCL_EVENT_STORE, .status = status, .reason = why,
        .command = counted->created ? MCL_COMMAND_ADD : command, .key = key->name,
        .cas_revealed = count->reveals_cas && status == MCL_OK,
        .old_slab_class = old ? old->slab_class : 0, .old_value_size = old ? old->value_size : 0,
        .compared = old && count->compare_cas, .compared_cas = count->compare_cas,
        .noreply = count->noreply);
    if (status == MCL_OK)
        status = write_number(worker, key, count, old, counted, event);
    else
        mcl_emit(worker, event, NULL);
    mcl_store_unlock(worker->store);
    return status;
}

#include "harness/history/nodes.h"

#include <stdlib.h>

void mcl_nodes_clear(mcl_node_table *table)
{
    free(table->items);
    *table = (mcl_node_table){0};
}

static bool grow(mcl_node_table *table, size_t needed)
{
    size_t count = MCL_MAX(needed, table->count * 2);
    mcl_node_memo *items = realloc(table->items, count * sizeof *items);
    if (!items)
        return false;
    memset(items + table->count, 0, (count - table->count) * sizeof *items);
    *table = (mcl_node_table){items, count};
    return true;
}

static void lose_items(mcl_node_memo *node, uint64_t sequence)
{
    node->lost_at = sequence;
    node->flush_due = 0;
    node->cleaner_count = 0;
}

static void remove_cleaner(mcl_node_memo *node, size_t index)
{
    node->cleaner_count--;
    memmove(node->cleaners + index, node->cleaners + index + 1,
            (node->cleaner_count - index) * sizeof node->cleaners[0]);
}

static void follow_delete(mcl_node_memo *node, mcl_entry *entry)
{
    size_t index = 0;
    while (index < node->cleaner_count && node->cleaners[index] != entry->connection)
        index++;
    bool cleaning = index < node->cleaner_count;
    bool begins = mcl_bytes_equal(mcl_entry_key(entry), MCL_LITERAL(MCL_CLEANUP_BEGIN));
    bool ends = mcl_bytes_equal(mcl_entry_key(entry), MCL_LITERAL(MCL_CLEANUP_END));

    if (begins && !cleaning) {
        if (node->cleaner_count == MCL_CLEANERS_MAX)
            remove_cleaner(node, 0); /* most likely closed before it could say that it was done */
        node->cleaners[node->cleaner_count++] = entry->connection;
    } else if (ends && cleaning) {
        remove_cleaner(node, index);
    }
    if (cleaning || begins || ends)
        entry->cleanup = true;
}

static void follow_event(mcl_node_memo *node, mcl_entry *entry)
{
    if (entry->incarnation != node->incarnation) {
        node->incarnation = entry->incarnation;
        lose_items(node, entry->sequence - 1);
    }
    node->time = entry->time;
    if (node->flush_due && entry->time > node->flush_due) {
        node->flushed_at = entry->sequence - 1;
        node->flushed_time = node->flush_due;
        node->flush_due = 0;
    }
    if (entry->kind == MCL_RECORD_DELETE) {
        follow_delete(node, entry);
    } else if (entry->kind == MCL_RECORD_FLUSH) {
        node->flush_due = entry->expires_at;
        if (entry->expires_at == 0) {
            node->flushed_at = entry->sequence;
            node->flushed_time = entry->time;
        }
    }
}

bool mcl_nodes_follow(mcl_node_table *table, mcl_entry *entry)
{
    size_t number = (size_t)entry->node;
    if (number >= table->count && !grow(table, number + 1))
        return false;
    mcl_node_memo *node = &table->items[number];
    if (entry->kind == MCL_RECORD_FAULT)
        node->fault_at = entry->sequence;
    if (entry->loses_items)
        lose_items(node, entry->sequence);
    if (!mcl_entry_is_note(entry))
        follow_event(node, entry);
    return true;
}

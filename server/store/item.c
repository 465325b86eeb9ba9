/* Walking an item's value, whether it lies in one chunk or in several. */
#include "server/store/item.h"

mcl_item *mcl_item_piece_after(mcl_item *chunk)
{
    if (chunk->state == MCL_ITEM_PIECE)
        return chunk->next_piece;
    void *first = NULL;
    if (chunk->shape & MCL_ITEM_CHUNKED)
        memcpy(&first, mcl_item_body(chunk), sizeof first);
    return first;
}

void mcl_item_set_piece_after(mcl_item *chunk, mcl_item *piece)
{
    void *address = piece;
    if (chunk->state == MCL_ITEM_PIECE)
        chunk->next_piece = piece;
    else
        memcpy(mcl_item_body(chunk), &address, sizeof address);
}

mcl_piece mcl_item_first_piece(mcl_item *item)
{
    if (!(item->shape & MCL_ITEM_CHUNKED))
        return (mcl_piece){mcl_item_body(item), item->value_size, NULL};
    /* Not through mcl_item_piece_after(): a pinned item's state may be changing. */
    void *first;
    memcpy(&first, mcl_item_body(item), sizeof first);
    return mcl_piece_next((mcl_piece){.next = first});
}

mcl_piece mcl_piece_next(mcl_piece piece)
{
    if (!piece.next)
        return (mcl_piece){0};
    return (mcl_piece){piece.next->data, piece.next->value_size, piece.next->next_piece};
}

void mcl_piece_write(mcl_piece *to, mcl_bytes bytes)
{
    while (bytes.size && to->data) {
        size_t size = MCL_MIN(bytes.size, to->size);
        memcpy(to->data, bytes.data, size);
        bytes = mcl_bytes_skip(bytes, size);
        to->data += size;
        to->size -= size;
        if (to->size == 0)
            *to = mcl_piece_next(*to);
    }
}

void mcl_piece_write_value(mcl_piece *to, mcl_item *from)
{
    for (mcl_piece piece = mcl_item_first_piece(from); piece.data; piece = mcl_piece_next(piece))
        mcl_piece_write(to, (mcl_bytes){piece.data, piece.size});
}

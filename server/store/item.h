/* An item: one key and its value, behind a header, in one chunk.
 *
 *     | header, 48 bytes | CAS, 8 | flags, 4 | key | value | waste |
 *                          absent   absent
 *                          with -C  when zero
 *
 * A chunked item keeps the address of its first piece where the value would be, and each piece is
 *
 *     | header, 48 bytes | part of the value | waste |
 *
 * A free chunk has the same header, so a page can be walked without knowing what is in it. */
#ifndef MCL_STORE_ITEM_H
#define MCL_STORE_ITEM_H

#include <stdatomic.h>

#include "common/bytes.h"
#include "server/store/geometry.h"
#include "server/store/store.h"

/* Fields that one thread reads while another writes, where no order between them matters. On
 * common processors these are plain loads and stores. */
#define MCL_PEEK(field) atomic_load_explicit(&(field), memory_order_relaxed)
#define MCL_POKE(field, value) atomic_store_explicit(&(field), (value), memory_order_relaxed)

/* A chunk's address in half the space of a pointer (see slabs.h). 0 is none. */
typedef uint32_t mcl_ref;

typedef enum mcl_item_state {
    MCL_ITEM_FREE,
    MCL_ITEM_RESERVED, /* being filled, and not yet visible */
    MCL_ITEM_STORED,   /* in the index and on an LRU list */
    MCL_ITEM_RETIRED,  /* no longer stored, and kept until its last pin goes */
    MCL_ITEM_PIECE,
} mcl_item_state;

/* Bits of `shape`, fixed when the item is made. */
enum {
    MCL_ITEM_HAS_CAS = 1,
    MCL_ITEM_HAS_FLAGS = 2,
    MCL_ITEM_CHUNKED = 4,
    MCL_ITEM_BINARY_KEY = 8,
};

/* Bits of `marks`. */
enum {
    MCL_ITEM_FETCHED = 1,
    MCL_ITEM_STALE = 2,
    MCL_ITEM_WIN_SENT = 4,
};

/* Readers change only `accessed_at`, `expires_at`, `pins`, `marks` and `active`, under the key's
 * bucket lock. Everything else changes under the store's write lock (see state.h). */
struct mcl_item {
    union {
        struct {
            mcl_ref newer, older; /* its LRU list, or the list of free chunks */
        };
        mcl_item *next_piece; /* in a piece */
    };
    mcl_ref self;
    union {
        mcl_ref overflow; /* the next item that did not fit in its index bucket */
        mcl_ref head;     /* in a piece: its item */
    };
    uint32_t hash;
    uint32_t value_size; /* in a piece: its own part */
    uint32_t flush_epoch;
    _Atomic uint32_t expires_at;
    _Atomic uint32_t accessed_at;
    _Atomic uint32_t pins; /* replies that are being sent straight from the value */
    _Atomic uint8_t marks;
    _Atomic bool active; /* hit again since the LRU last looked at it */
    _Atomic uint8_t segment;
    uint8_t state;
    uint8_t shape;
    uint8_t slab_class; /* whose LRU it is on: the last class, if it is chunked */
    uint8_t key_size;
    _Alignas(8) char data[];
};

_Static_assert(sizeof(mcl_item) == MCL_ITEM_HEADER, "items must be as large as memcached's");

static inline size_t mcl_item_flags_offset(const mcl_item *item)
{
    return item->shape & MCL_ITEM_HAS_CAS ? sizeof(uint64_t) : 0;
}

static inline size_t mcl_item_key_offset(const mcl_item *item)
{
    return mcl_item_flags_offset(item) + (item->shape & MCL_ITEM_HAS_FLAGS ? sizeof(uint32_t) : 0);
}

static inline uint64_t mcl_item_cas(const mcl_item *item)
{
    uint64_t cas = 0;
    if (item->shape & MCL_ITEM_HAS_CAS)
        memcpy(&cas, item->data, sizeof cas);
    return cas;
}

static inline uint32_t mcl_item_flags(const mcl_item *item)
{
    uint32_t flags = 0;
    if (item->shape & MCL_ITEM_HAS_FLAGS)
        memcpy(&flags, item->data + mcl_item_flags_offset(item), sizeof flags);
    return flags;
}

static inline mcl_key mcl_item_key(const mcl_item *item)
{
    return (mcl_key){{item->data + mcl_item_key_offset(item), item->key_size}, item->hash};
}

/* What follows the key. */
static inline char *mcl_item_body(mcl_item *item)
{
    return item->data + mcl_item_key_offset(item) + item->key_size;
}

static inline uint32_t mcl_item_size(const mcl_item *item)
{
    return (uint32_t)mcl_item_size_of(item->key_size, item->value_size,
                                      item->shape & MCL_ITEM_HAS_CAS,
                                      item->shape & MCL_ITEM_HAS_FLAGS);
}

static inline bool mcl_item_marked(const mcl_item *item, unsigned mark)
{
    return MCL_PEEK(item->marks) & mark;
}

static inline void mcl_item_mark(mcl_item *item, unsigned set, unsigned clear)
{
    MCL_POKE(item->marks, (uint8_t)((MCL_PEEK(item->marks) | set) & ~clear));
}

/* Seconds since it was last used. The clock can be set back, so this stops at zero. */
static inline uint32_t mcl_item_age(const mcl_item *item, uint32_t now)
{
    uint32_t accessed_at = MCL_PEEK(item->accessed_at);
    return now > accessed_at ? now - accessed_at : 0;
}

/* The piece after `chunk`, which is a head or a piece; NULL at the end or if it is not chunked. */
mcl_item *mcl_item_piece_after(mcl_item *chunk);
void mcl_item_set_piece_after(mcl_item *chunk, mcl_item *piece);

/* Copies `bytes` into a value at *to, and moves *to past them. They must fit. */
void mcl_piece_write(mcl_piece *to, mcl_bytes bytes);
void mcl_piece_write_value(mcl_piece *to, mcl_item *from);

#endif

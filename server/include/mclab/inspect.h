/* Descriptions of a server's memory. Reading them changes nothing: no item is bumped, marked or
 * reclaimed. Each is valid only during the visitor's call, which must not call the server. */
#ifndef MCLAB_INSPECT_H
#define MCLAB_INSPECT_H

#include <stdbool.h>
#include <stdint.h>

#include <mclab/event.h>

MCL_BEGIN_DECLS

enum {
    MCL_PAGE_SIZE = 1024 * 1024,
    MCL_CLASS_MAX = 63
};

/* The lists of a slab class's LRU. The flat LRU uses only COLD. */
typedef enum mcl_segment {
    MCL_SEGMENT_HOT = 0,
    MCL_SEGMENT_WARM = 1,
    MCL_SEGMENT_COLD = 2,
    MCL_SEGMENT_TEMP = 3,
} mcl_segment;

enum {
    MCL_SEGMENT_COUNT = 4
};

/* Times are the server's, in seconds since 1970. */
typedef struct mcl_item_info {
    mcl_bytes key;
    mcl_bytes value;     /* all of it when one key is read; in a listing, its first piece */
    uint32_t value_size; /* in all */
    uint32_t item_size;  /* with header and key: what chooses the slab class */
    uint32_t flags;
    uint32_t expires_at; /* 0 for never */
    uint32_t accessed_at;
    uint64_t cas;
    mcl_reason dead; /* NONE; or EXPIRED or FLUSHED while it waits to be reclaimed */
    mcl_segment segment;
    uint32_t page;  /* where it starts: the page, */
    uint32_t chunk; /* and the chunk within it */
    uint8_t slab_class;
    bool fetched, active, stale, chunked;
    bool binary_key; /* stored through the meta protocol's base64 flag */
} mcl_item_info;

/* One slab class. Its number is `id`, from 1. */
typedef struct mcl_class_info {
    uint32_t id;
    uint32_t chunk_size;
    uint32_t chunks_per_page;
    uint32_t pages;
    uint64_t used_chunks, free_chunks;
    uint64_t items;
    uint64_t item_bytes; /* what those items asked for; the rest of their chunks is waste */
    uint64_t segment_items[MCL_SEGMENT_COUNT];
    uint32_t segment_age_s[MCL_SEGMENT_COUNT]; /* of the oldest item in each */
    uint64_t evicted;
} mcl_class_info;

typedef enum mcl_chunk_state {
    MCL_CHUNK_FREE = 0,
    MCL_CHUNK_LIVE = 1, /* a stored item, or a piece of one */
    MCL_CHUNK_DEAD = 2, /* expired or flushed, and not yet reclaimed */
    MCL_CHUNK_BUSY = 3, /* a value that is still arriving, or is deleted and still being sent */
} mcl_chunk_state;

typedef struct mcl_chunk_info {
    uint32_t index; /* within its page */
    mcl_chunk_state state;
    uint32_t used_bytes;
    mcl_bytes key; /* empty when free */
} mcl_chunk_info;

typedef struct mcl_page_info {
    uint32_t id;        /* from 0, in the order that pages were first needed */
    uint8_t slab_class; /* 0 while no class owns it */
    uint32_t chunk_size, chunks;
    uint32_t used_chunks;
} mcl_page_info;

/* A visitor returns false to stop early. */
typedef bool mcl_item_visitor(void *context, const mcl_item_info *item);
typedef bool mcl_class_visitor(void *context, const mcl_class_info *slab_class);
typedef bool mcl_page_visitor(void *context, const mcl_page_info *page);
typedef bool mcl_chunk_visitor(void *context, const mcl_chunk_info *chunk);

MCL_END_DECLS

#endif

/* A request in any protocol, and the dialects that parse and run one. */
#ifndef MCL_SERVER_SESSION_REQUEST_H
#define MCL_SERVER_SESSION_REQUEST_H

#include "common/protocol/binary.h"
#include "common/protocol/text.h"
#include "server/session/session.h"

/* Limits on a line of text. The first two are memcached's, which has none for get and gets. */
enum {
    MCL_UNFINISHED_LINE_MAX = 2048, /* bytes at hand without a newline */
    MCL_LINE_MAX = 16 * 1024,
    MCL_GET_LINE_MAX = 4 * 1024 * 1024
};

/* After this many keys a multi-get lets other connections run, and then goes on. */
enum {
    MCL_KEYS_PER_TURN = 16 * 1024
};

/* A parsed request. It points into the input. */
typedef struct mcl_request {
    union {
        mcl_text_request text;
        mcl_binary_request binary;
    };
    mcl_key key;     /* the first one, hashed; its name may be empty */
    bool writes;     /* it carries a value for the store */
    mcl_bytes head;  /* its bytes on the wire, up to the value */
    mcl_bytes value; /* `data` is NULL unless all of it was at hand */
    size_t size;     /* how much of the input it takes; 0 for a packet that makes no sense */
    size_t missing;  /* how many more bytes belong to it */
} mcl_request;

/* The end of parsing a request whose head is the first `head_size` bytes of `input`. Its value is
 * at hand if all of it follows, and `ending` behind that. */
static inline void mcl_locate_request(mcl_request *request, mcl_bytes input, size_t head_size,
                                      size_t value_size, mcl_bytes ending)
{
    mcl_bytes rest = mcl_bytes_skip(input, head_size);
    bool at_hand =
        rest.size >= value_size && mcl_bytes_start_with(mcl_bytes_skip(rest, value_size), ending);
    request->head = (mcl_bytes){input.data, head_size};
    request->value = (mcl_bytes){at_hand ? rest.data : NULL, value_size};
    request->missing = at_hand ? 0 : value_size + ending.size;
    request->size = head_size + value_size + ending.size - request->missing;
}

/* One way of spelling requests. A connection's first byte chooses it. */
typedef struct mcl_dialect {
    /* Reads the request that `input` starts with; false if more of it is needed. A bad request is
     * read too: running it answers the error. */
    bool (*parse)(mcl_bytes input, mcl_request *request);
    void (*run)(mcl_session *session, const mcl_request *request);
    mcl_bytes value_ending;
} mcl_dialect;

extern const mcl_dialect mcl_text_dialect, mcl_binary_dialect, mcl_discovery_dialect;

#endif

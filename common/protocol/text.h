/* The text protocol, in both directions. A message is a line of words, and a value follows its
 * line as a counted block:
 *
 *   set greeting 0 60 5\r\n      ->   STORED\r\n
 *   hello\r\n
 *   get greeting other\r\n       ->   VALUE greeting 0 5\r\n
 *                                     hello\r\n
 *                                     END\r\n
 *
 * Meta commands travel as such lines too. This codec finds them; meta.h reads their flags. */
#ifndef MCL_PROTOCOL_TEXT_H
#define MCL_PROTOCOL_TEXT_H

#include "common/protocol/wire.h"

/* Requests */

typedef enum mcl_verb {
    MCL_VERB_OTHER, /* stats, watch and so on, or no command at all */
    MCL_VERB_GET,
    MCL_VERB_GETS,
    MCL_VERB_GAT,
    MCL_VERB_GATS,
    MCL_VERB_SET,
    MCL_VERB_ADD,
    MCL_VERB_REPLACE,
    MCL_VERB_APPEND,
    MCL_VERB_PREPEND,
    MCL_VERB_CAS,
    MCL_VERB_INCR,
    MCL_VERB_DECR,
    MCL_VERB_TOUCH,
    MCL_VERB_DELETE,
    MCL_VERB_FLUSH_ALL,
    MCL_VERB_VERSION,
    MCL_VERB_QUIT,
    MCL_VERB_MG,
    MCL_VERB_MS,
    MCL_VERB_MD,
    MCL_VERB_MA,
    MCL_VERB_ME,
    MCL_VERB_MN,
} mcl_verb;

/* The command that a verb spells; NONE if it spells none. */
mcl_command mcl_verb_command(mcl_verb verb);

static inline bool mcl_verb_is_retrieval(mcl_verb verb)
{
    return verb >= MCL_VERB_GET && verb <= MCL_VERB_GATS;
}

static inline bool mcl_verb_has_value(mcl_verb verb)
{
    return (verb >= MCL_VERB_SET && verb <= MCL_VERB_CAS) || verb == MCL_VERB_MS;
}

/* A request's line. Fields that its verb does not use are zero. */
typedef struct mcl_text_request {
    mcl_verb verb;
    bool noreply;
    mcl_bytes key;  /* of a retrieval, the first key */
    mcl_bytes rest; /* a retrieval's other keys; a meta command's flags; all of an OTHER line */
    uint32_t flags;
    int32_t exptime; /* for flush_all, the delay */
    uint32_t value_size;
    union {
        uint64_t cas;
        uint64_t delta;
    };
    const char *error; /* after MCL_PARSE_BAD: the line that memcached answers, without CRLF */
} mcl_text_request;

/* Reads one line; its value, if any, is left in the input. A BAD line is consumed too, because
 * the conversation goes on after it. The caller limits how long a line may be. */
mcl_parse mcl_text_parse_request(mcl_bytes *input, mcl_text_request *request);

/* Writes the line, and `value` if the verb has one; request->value_size is ignored. The key is
 * not checked: a client does that first, with mcl_key_check(). */
void mcl_text_write_request(mcl_buffer *out, const mcl_text_request *request, mcl_bytes value);

/* A retrieval of any number of keys: begin, add each key, end. Only gat and gats use `exptime`. */
void mcl_text_begin_retrieval(mcl_buffer *out, mcl_verb verb, int32_t exptime);
void mcl_text_add_key(mcl_buffer *out, mcl_bytes key);

static inline void mcl_text_end_line(mcl_buffer *out)
{
    mcl_buffer_append(out, MCL_LITERAL("\r\n"));
}

/* Replies */

typedef enum mcl_reply_kind {
    MCL_REPLY_VALUE, /* key, flags, cas and value; more of them or END follow */
    MCL_REPLY_END,
    MCL_REPLY_STORED,
    MCL_REPLY_NOT_STORED,
    MCL_REPLY_EXISTS,
    MCL_REPLY_NOT_FOUND,
    MCL_REPLY_DELETED,
    MCL_REPLY_TOUCHED,
    MCL_REPLY_OK,
    MCL_REPLY_NUMBER,  /* the result of incr or decr */
    MCL_REPLY_VERSION, /* text */
    MCL_REPLY_STAT,    /* key is the name, text the figure; more of them or END follow */
    MCL_REPLY_ITEM,    /* of `stats cachedump`: key and text; more of them or END follow */
    MCL_REPLY_ERROR,   /* the three errors have their message, if any, as text */
    MCL_REPLY_CLIENT_ERROR,
    MCL_REPLY_SERVER_ERROR,
    MCL_REPLY_VA, /* meta replies have their flags as text; this one has a value too */
    MCL_REPLY_HD,
    MCL_REPLY_EN,
    MCL_REPLY_NS,
    MCL_REPLY_EX,
    MCL_REPLY_NF,
    MCL_REPLY_MN,
    MCL_REPLY_ME, /* key and text */
} mcl_reply_kind;

/* Fields that its kind does not use are zero. */
typedef struct mcl_text_reply {
    mcl_reply_kind kind;
    uint32_t flags;
    mcl_bytes key;
    mcl_bytes value;
    mcl_bytes text;
    bool has_cas;
    union {
        uint64_t cas;
        uint64_t number;
    };
} mcl_text_reply;

enum {
    MCL_REPLY_LINE_MAX = 8192
};

/* Reads one reply with all of its value. While that value is arriving the answer is MORE, and
 * reply->value.size already says how large it is (else 0), so that the caller can make room or
 * refuse it. After BAD, which leaves the input unchanged, the connection is of no more use. */
mcl_parse mcl_text_parse_reply(mcl_bytes *input, mcl_text_reply *reply);

/* Writes a reply's line. The value of VALUE and VA is left to the caller, who may have it in
 * pieces: only value.size is read, and the bytes and mcl_text_end_line() must follow. */
void mcl_text_write_reply(mcl_buffer *out, const mcl_text_reply *reply);

/* The same for the commonest replies: one word such as END, the line before a value (`cas` may be
 * NULL), and a meta reply. */
void mcl_text_write_word(mcl_buffer *out, mcl_reply_kind kind);
void mcl_text_write_value_line(mcl_buffer *out, mcl_bytes key, uint32_t flags, size_t value_size,
                               const uint64_t *cas);
void mcl_meta_write_reply(mcl_buffer *out, mcl_reply_kind kind, size_t value_size, mcl_bytes flags);

#endif

/* Checking keys, and turning any bytes into a key that memcached accepts.
 * Any thread may call these functions. */
#ifndef MCLAB_KEY_H
#define MCLAB_KEY_H

#include <mclab/command.h>
#include <mclab/status.h>

MCL_BEGIN_DECLS

/* A key as it is sent. */
typedef struct mcl_wire_key {
    size_t size;
    char data[MCL_KEY_MAX];
} mcl_wire_key;

/* Writes the key to send in place of `key`. It must always give the same answer for the same key,
 * and may be called by several threads at once. It returns MCL_OK or a failure, such as
 * MCL_BAD_KEY if the result does not fit. `error` may be NULL. */
typedef mcl_status mcl_key_transformer(void *context, mcl_bytes key, mcl_wire_key *out,
                                       mcl_error *error);

/* These ignore `context`. The first three are Enyim's, and the last is the Java client's. */
MCL_API mcl_key_transformer mcl_key_sha1;   /* Base64 of the SHA-1 of the key as UTF-16LE */
MCL_API mcl_key_transformer mcl_key_tiger;  /* the same with Tiger/192 */
MCL_API mcl_key_transformer mcl_key_base64; /* Base64 of the key, of at most 186 bytes */
MCL_API mcl_key_transformer mcl_key_url;    /* "a b/c" becomes "a+b%2Fc" */

/* Looks up "sha1", "tiger", "base64" or "url", in any letter case. "none", "" and NULL give NULL.
 * Fails with MCL_INVALID. */
MCL_API mcl_status mcl_key_transformer_find(const char *name, mcl_key_transformer **out,
                                            mcl_error *error);

/* Fails with MCL_BAD_KEY if `key` is empty, over 250 bytes, or has a space or a control byte. */
MCL_API mcl_status mcl_key_check(mcl_bytes key, mcl_error *error);

/* Applies `transformer`, unless it is NULL, and checks the result. An empty key is always
 * refused. */
MCL_API mcl_status mcl_key_prepare(mcl_key_transformer *transformer, void *context, mcl_bytes key,
                                   mcl_wire_key *out, mcl_error *error);

MCL_END_DECLS

#endif

/* What the commands share. Text, meta and binary are three spellings of the store's operations,
 * so every command has the same three steps:
 *
 *   1. translate the request into an mcl_get, mcl_put, mcl_count or mcl_delete
 *   2. run it, through one of the mcl_do_ functions below
 *   3. spell the resulting mcl_status as a reply
 *
 * A request that cannot finish yet is simply run again later: when the harness lets it go, when
 * its value has arrived, or when the client has read enough. */
#ifndef MCL_SERVER_SESSION_COMMANDS_H
#define MCL_SERVER_SESSION_COMMANDS_H

#include "server/session/state.h"

/* Operations. Besides the store's results, they give:
 *
 *   MCL_LATER           answer nothing: the request will be run again
 *   MCL_SERVER_ERROR    the harness wants an error, with the message in `fault`
 *   MCL_PROTOCOL_ERROR  the value was not followed by CRLF */

#define MCL_LATER MCL_OUTCOME_UNKNOWN /* a status that the store never gives */

/* Asks the host's `intercept`. MCL_OK means: run the command. */
mcl_status mcl_ask_host(mcl_session *session, mcl_command command, mcl_bytes key);

static inline mcl_status mcl_admit(mcl_session *session, mcl_command command, mcl_bytes key)
{
    return session->intercept ? mcl_ask_host(session, command, key) : MCL_OK;
}

/* `command` is GET or TOUCH. On MCL_OK the caller releases the hit. */
static inline mcl_status mcl_do_get(mcl_session *session, mcl_command command, const mcl_key *key,
                                    const mcl_get *get, mcl_hit *hit)
{
    mcl_status status = mcl_admit(session, command, key->name);
    return status ? status : mcl_store_get(session->worker, key, get, hit);
}

mcl_status mcl_do_put(mcl_session *session, const mcl_request *request, const mcl_key *key,
                      const mcl_put *put, mcl_stored *stored);
mcl_status mcl_do_count(mcl_session *session, const mcl_key *key, const mcl_count *count,
                        mcl_counted *counted);

/* `watch deletions` shows it under the name `watched_as`, unless that is NULL. */
mcl_status mcl_do_delete(mcl_session *session, const mcl_key *key, mcl_delete how,
                         const char *watched_as);

/* Fails with MCL_UNSUPPORTED if flushing is turned off. */
mcl_status mcl_do_flush(mcl_session *session, int64_t delay);

/* say.c */

/* Writes the line and CRLF. */
void mcl_say(mcl_session *session, const char *line);

/* Answers a status that is a failure. What is said about memory depends on the command. */
void mcl_say_failure(mcl_session *session, mcl_status status, const char *out_of_memory);

/* login.c */

/* Answers the request that *input starts with, and moves past it. False if more of it is needed. */
bool mcl_take_login(mcl_session *session, mcl_bytes *input);

/* meta.c */

void mcl_run_meta(mcl_session *session, const mcl_request *request);

#endif

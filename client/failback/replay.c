/* The replay policy remembers the keys that a node missed, and deletes them from it before it
 * serves again. The rest of its items stay warm.
 *
 *   tracking.c   records each write in a journal, and states the invariant
 *   recovery.c   replays the journal as deletes */
#include "client/failback/recovery.h"

const mcl_policy mcl_replay_policy = {MCL_TRACKING_POLICY, .recover = mcl_recovery_recover};

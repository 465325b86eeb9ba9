/* A model of the fenced policy (client/failback/agreement.h), for the model checker spin.
 *
 * Two clients share one key and three nodes. Only the key's home ever leaves and joins, so a view
 * is one number, era * STEPS + step, and merging copies takes the largest.
 *
 * Any step below may come at any time, or never. That covers messages that are lost or late, and
 * clients that are idle, cut off, slow or stopped. A node may lose its copy of the view, as by a
 * restart or an eviction. To have few states, the model allows more than the client does: any view
 * that was ever proposed may land at any time on a node that holds an older one, which is all that
 * cas guarantees.
 *
 * Each -DNO_... takes one rule away, and spin then finds a stale read. */

#ifndef LOSSES
#define LOSSES 0 /* how often a node may lose its copy */
#endif
#ifndef LAST_STEP
#define LAST_STEP 5 /* 1 in, 2 leaving, 3 out, 4 joining, 5 in */
#endif
#ifndef LAST_ERA
#define LAST_ERA 1
#endif

#define STEPS 6
#define BLANK 1
#define FIRST_VIEW (STEPS + 1) /* era 1, and the home is in */
#define LAST_VIEW (LAST_ERA * STEPS + LAST_STEP)

#define step(view) ((view) % STEPS)
#define is_changing(view) (step(view) % 2 == 0)
#define bit(n) (1 << (n))
#define has(set, n) (((set) >> (n)) & 1)
#define blanks ((copy[0] == BLANK) | (copy[1] == BLANK) << 1 | (copy[2] == BLANK) << 2)

#ifdef NO_MAJORITY
#define MAJORITY 1
#else
#define MAJORITY 2
#endif

#ifdef NO_TAG
#define tag(view) (step(view) % 4) /* which names only the node */
#else
#define tag(view) (view)
#endif

byte copy[3] = FIRST_VIEW;
byte clock = 1, losses;
int proposed = bit(FIRST_VIEW), confirmed; /* sets of views */

/* For each client. */
byte lease[2];     /* the view that it may go by */
bool asking[2];    /* for a lease, which has not run out yet */
int outlives[2];   /* the confirmed changes that its lease is older than */
byte unchanged[2]; /* the nodes that still have the CAS number that it saw */

/* The key: the tags that hold a value, and the one that holds the last acknowledged write. */
int stored;
byte newest;

/* The tag of a write of client 0 that timed out, and may still land. */
byte late;
bool late_is_outdated;

inline change_copy(n, view) {
    copy[n] = view;
    unchanged[0] = unchanged[0] & ~bit(n);
    unchanged[1] = unchanged[1] & ~bit(n)
}

/* Hears from each node in turn, or does not. The clients ask in opposite orders. */
#define ask_each(hear)                                                                             \
    do                                                                                             \
    :: d_step { asked < 3 -> n = (c -> 2 - asked : asked); hear; asked++; n = 0 }                  \
    :: d_step { asked < 3 -> asked++ }                                                             \
    :: atomic { asked == 3 -> asked = 0; break }                                                   \
    od

#ifdef NO_LOSS_OF_VOTE
#define votes(n) 1
#else
#define votes(n) (copy[n] > BLANK)
#endif

#define merge view = (copy[n] > view && copy[n] > BLANK -> copy[n] : view); count = count + votes(n)
#define note_holder unchanged[c] = unchanged[c] | (copy[n] == view) << n
#define count_holder count = count + has(unchanged[c], n)
#define count_holder_once count = count + (copy[n] == view)
#define merge_or_count_blank merge; ready = ready + has(unchanged[c], n)

active [2] proctype Client() {
    byte c = _pid, n, asked, view, count, ready;
end:
    do
    /* Lease. */
    :: d_step { lease[c] = 0; outlives[c] = 0; asking[c] = true };
       ask_each(merge);
       atomic {
           lease[c] = (asking[c] && count >= MAJORITY && !is_changing(view) -> view : 0);
           outlives[c] = (lease[c] -> outlives[c] : 0);
           asking[c] = false; view = 0; count = 0
       }

    /* Confirm. This writes nothing, so a second client that did it too would add nothing. */
    :: atomic {
           c == 0 -> lease[c] = 0; outlives[c] = 0;
           select(view : FIRST_VIEW .. LAST_VIEW);
           view = (has(proposed & ~confirmed, view) && is_changing(view) -> view : 0)
       };
       if
       :: view ->
#ifdef NO_SECOND_READING
           ask_each(count_holder_once);
#else
           ask_each(note_holder);
           ask_each(count_holder);
#endif
           atomic {
               if
               :: count >= MAJORITY && !has(confirmed, view) ->
                   confirmed = confirmed | bit(view);
                   outlives[1 - c] = outlives[1 - c] | (lease[1 - c] || asking[1 - c]) << view
               :: else
               fi;
               unchanged[c] = 0; view = 0; count = 0
           }
       :: else
       fi

    /* Give blank nodes their votes back: with the view, or by a restart. */
#ifdef NO_BLANK_FIRST
    :: d_step { lease[c] = 0; outlives[c] = 0 };
#else
    :: d_step { blanks -> lease[c] = 0; outlives[c] = 0; unchanged[c] = blanks };
#endif
       ask_each(merge_or_count_blank);
       atomic {
           if
           :: count >= MAJORITY
           :: count < MAJORITY && count + ready >= MAJORITY && clock < LAST_ERA ->
               clock++; view = clock * STEPS; proposed = proposed | bit(view)
           :: else -> view = 0; unchanged[c] = 0
           fi;
           count = 0; ready = 0
       };
#ifdef NO_BLANK_FIRST
       unchanged[c] = (view -> blanks : 0);
#endif
       do
       :: d_step { has(unchanged[c], 0) -> change_copy(0, view) }
       :: d_step { has(unchanged[c], 1) -> change_copy(1, view) }
       :: d_step { has(unchanged[c], 2) -> change_copy(2, view) }
       :: atomic { unchanged[c] = 0; view = 0; break }
       od

    /* A write, a read, and a write that times out. */
#ifdef NO_NEW_TAG_AFTER_TIMEOUT
#define may_send (lease[c])
#else
#define may_send (lease[c] && (c == 1 || tag(lease[c]) != late))
#endif
    :: d_step { may_send -> newest = tag(lease[c]); stored = stored | bit(newest);
                late_is_outdated = late && (late_is_outdated || c == 0) }
    :: d_step { may_send -> assert(!has(stored, tag(lease[c])) || tag(lease[c]) == newest) }
#ifdef LATE_WRITES
    :: d_step { may_send && c == 0 && !late -> late = tag(lease[c]) }
#endif
    od
}

/* One lease after a change was confirmed, the leases that are older than it have run out. */
inline end_lease_of(c) {
#ifndef NO_WAIT
    if
    :: has(outlives[c], view) -> lease[c] = 0; asking[c] = false; outlives[c] = 0
    :: else
    fi
#else
    skip
#endif
}

/* What any client may do at any time, and what happens to the nodes. */
active proctype World() {
    byte view, n;
end:
    do
    :: atomic {
           select(view : FIRST_VIEW .. LAST_VIEW);
           if
           :: has(confirmed, view) -> /* settle */
               end_lease_of(0); end_lease_of(1); proposed = proposed | bit(view + 1)
           :: has(proposed, view) && !is_changing(view) && step(view) < LAST_STEP -> /* leave, join */
               proposed = proposed | bit(view + 1)
           :: has(proposed, view) && view == FIRST_VIEW && LAST_STEP == 5 -> /* a new tag only */
               proposed = proposed | bit(view + 3)
           :: has(proposed, view) && copy[0] > BLANK && copy[0] < view -> change_copy(0, view)
           :: has(proposed, view) && copy[1] > BLANK && copy[1] < view -> change_copy(1, view)
           :: has(proposed, view) && copy[2] > BLANK && copy[2] < view -> change_copy(2, view)
           :: else
           fi;
           view = 0
       }
    :: atomic {
           losses < LOSSES -> select(n : 0 .. 2); losses++; change_copy(n, BLANK); n = 0
       }
    :: d_step { late_is_outdated -> stored = stored | bit(late); newest = (newest == late -> 0 : newest) }
    od
}

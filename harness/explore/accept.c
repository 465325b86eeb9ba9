#include "harness/explore/accept.h"

#include <stdio.h>

#include "common/pattern.h"
#include "harness/explore/wording.h"
#include "harness/faults/choice.h"

enum {
    PATTERN_MAX = 1024
};

mcl_bytes mcl_take_entry(mcl_bytes *list)
{
    mcl_bytes entry = {list->data, MCL_MIN(strcspn(list->data, ",\n"), list->size)};
    *list = mcl_bytes_skip(*list, MCL_MIN(entry.size + 1, list->size));
    while (entry.size && strchr(" \t\r", entry.data[0]))
        entry = mcl_bytes_skip(entry, 1);
    while (entry.size && strchr(" \t\r", entry.data[entry.size - 1]))
        entry.size--;
    return entry;
}

static bool is_kind(mcl_bytes name)
{
    for (mcl_bug_kind kind = 0; kind < MCL_BUG_KINDS; kind++) {
        if (mcl_bytes_is(name, mcl_bug_kind_name(kind)))
            return true;
    }
    return false;
}

mcl_status mcl_accept_check(const char *list, mcl_error *error)
{
    for (mcl_bytes rest = mcl_bytes_of(list ? list : ""); rest.size;) {
        mcl_bytes entry = mcl_take_entry(&rest), pattern = entry;
        mcl_bytes what = mcl_bytes_take_until(&pattern, ':');
        bool needs_pattern = mcl_bytes_is(what, "key") || mcl_bytes_is(what, "test");
        if (pattern.size >= PATTERN_MAX)
            return mcl_refuse("finding to accept", entry, "its pattern is too long", error);
        if (entry.size && !is_kind(what) && !(needs_pattern && pattern.size))
            return mcl_refuse("finding to accept", entry,
                              "give a kind (stale, hang, no-fallback, needs-cache), KIND:PATTERN, "
                              "key:PATTERN or test:PATTERN",
                              error);
    }
    return MCL_OK;
}

/* A test's name often holds [brackets] or a backslash, so it may also be given as it is. */
static bool matches(mcl_bytes pattern, mcl_bytes text)
{
    char terminated[PATTERN_MAX];
    snprintf(terminated, sizeof terminated, "%.*s", (int)pattern.size, pattern.data);
    return mcl_bytes_equal(pattern, text) || mcl_pattern_matches(terminated, text);
}

bool mcl_accepts(const char *list, mcl_bug_kind kind, mcl_bytes key, const char *test)
{
    for (mcl_bytes rest = mcl_bytes_of(list ? list : ""); rest.size;) {
        mcl_bytes pattern = mcl_take_entry(&rest), what = mcl_bytes_take_until(&pattern, ':');
        if (mcl_bytes_is(what, "test") && test && matches(pattern, mcl_bytes_of(test)))
            return true;
        if ((mcl_bytes_is(what, "key") || mcl_bytes_is(what, mcl_bug_kind_name(kind))) &&
            (!pattern.size || matches(pattern, key)))
            return true;
    }
    return false;
}

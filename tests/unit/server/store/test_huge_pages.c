/* Which of a cache's pages ask the kernel for huge ones, as /proc/self/smaps shows it. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/os/memory.h"
#include "common/os/port.h"
#include "server/store/state.h"
#include "tests/unit/server/store/rig.h"

enum {
    VALUE_SIZE = 500000, /* two to a page */
    PAGES = 140,
    SMALL_PAGES = 128,
};

static bool asks_for_huge_pages(const void *address)
{
    FILE *maps = fopen("/proc/self/smaps", "r");
    assert_non_null(maps);
    bool inside = false, asks = false;
    for (char line[512]; fgets(line, sizeof line, maps);) {
        char *rest;
        uintmax_t start = strtoumax(line, &rest, 16);
        if (*rest == '-')
            inside =
                start <= (uintptr_t)address && (uintptr_t)address < strtoumax(rest + 1, NULL, 16);
        else if (inside && strncmp(line, "VmFlags:", strlen("VmFlags:")) == 0)
            asks = strstr(line, " hg") != NULL;
    }
    fclose(maps);
    return asks;
}

static void only_a_large_cache_asks_for_them(void **state)
{
    (void)state;
    skip_unless(!unit_is_emulated(), "a /proc that shows this program");
    bool exist =
        mcl_os_uses_linux_calls && access("/sys/kernel/mm/transparent_hugepage", F_OK) == 0;
    for (uint32_t seconds_per_page = 0; seconds_per_page <= 1; seconds_per_page++) {
        rig r = rig_open_mb(2 * PAGES);
        for (uint32_t page = 0; page < PAGES; page++) {
            rig_fill(&r, "k", 2 * page, 2 * page + 2, VALUE_SIZE);
            rig_advance(&r, seconds_per_page);
        }
        assert_int_equal(rig_read(&r, "k", 0, 2 * PAGES), 2 * PAGES);

        const mcl_slabs *slabs = &r.store->slabs;
        assert_int_equal(slabs->last_page, PAGES);
        assert_int_equal(slabs->source.recent_pages, seconds_per_page ? 0 : PAGES);
        assert_false(asks_for_huge_pages(slabs->memory[SMALL_PAGES]));
        assert_int_equal(asks_for_huge_pages(slabs->memory[SMALL_PAGES + 1]), exist);
        assert_int_equal(asks_for_huge_pages(slabs->memory[PAGES]), exist);
        rig_close(&r);
    }
}

static bool is_resident(void *address)
{
    unsigned char flags;
    assert_int_equal(mincore(address, 1, &flags), 0);
    return flags & 1;
}

/* Whether the rest is still small afterwards is up to the kernel's settings and its timing. */
static void memory_that_is_to_be_huge_later_starts_with_a_page_in_use(void **state)
{
    (void)state;
    skip_unless(mcl_os_uses_linux_calls, "Linux's huge pages");
    const size_t size = 2 * MCL_HUGE_PAGE_SIZE;
    for (mcl_huge_when when = MCL_HUGE_AT_ONCE; when <= MCL_HUGE_LATER; when++) {
        char *memory = mcl_memory_map_huge(size, when);
        assert_non_null(memory);
        assert_int_equal((uintptr_t)memory % MCL_HUGE_PAGE_SIZE, 0);
        for (size_t at = 0; at < size; at += MCL_HUGE_PAGE_SIZE)
            assert_int_equal(is_resident(memory + at), when == MCL_HUGE_LATER);
        memset(memory, 1, size);
        mcl_memory_unmap(memory, size);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_large_cache_asks_for_them),
        cmocka_unit_test(memory_that_is_to_be_huge_later_starts_with_a_page_in_use),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "tests/allocation/starve.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>

#include "tests/unit/harness/bed.h"

enum {
    SITES_MAX = 1024
};

static atomic_long calls, first_failing, last_failing;
static atomic_bool failed;
static atomic_long blocks, mapped_bytes;
static _Atomic(void *) sites[SITES_MAX];

static bool fails(void *site)
{
    long call = ++calls;
    if (call < first_failing || call > last_failing)
        return false;
    failed = true;
    for (size_t i = 0; i < SITES_MAX; i++) {
        void *found = NULL;
        if (atomic_compare_exchange_strong(&sites[i], &found, site) || found == site)
            break;
    }
    errno = ENOMEM;
    return true;
}

#define FAILS() fails(__builtin_return_address(0))

/* The linker sends calls to NAME to __wrap_NAME, and calls to __real_NAME to NAME. */
#define WRAP(type, name, ...)                                                                      \
    type __real_##name(__VA_ARGS__);                                                               \
    type __wrap_##name(__VA_ARGS__);                                                               \
    type __wrap_##name(__VA_ARGS__)

static void *counted(void *block)
{
    blocks += block != NULL;
    return block;
}

WRAP(void *, malloc, size_t size)
{
    return FAILS() ? NULL : counted(__real_malloc(size));
}

WRAP(void *, calloc, size_t count, size_t size)
{
    return FAILS() ? NULL : counted(__real_calloc(count, size));
}

WRAP(void *, aligned_alloc, size_t alignment, size_t size)
{
    return FAILS() ? NULL : counted(__real_aligned_alloc(alignment, size));
}

WRAP(void *, strdup, const char *text)
{
    return FAILS() ? NULL : counted(__real_strdup(text));
}

WRAP(void *, realloc, void *block, size_t size)
{
    if (FAILS())
        return NULL;
    return block ? __real_realloc(block, size) : counted(__real_realloc(NULL, size));
}

WRAP(void, free, void *block)
{
    blocks -= block != NULL;
    __real_free(block);
}

WRAP(void *, mmap, void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    void *memory = FAILS() ? MAP_FAILED : __real_mmap(address, size, protection, flags, fd, offset);
    mapped_bytes += memory == MAP_FAILED ? 0 : (long)size;
    return memory;
}

WRAP(int, munmap, void *address, size_t size)
{
    mapped_bytes -= (long)size;
    return __real_munmap(address, size);
}

bool starved(void)
{
    return failed;
}

void starve_no_more(void)
{
    last_failing = 0;
}

bool starve_judge(mcl_status status, mcl_error *error, bool local, const char *call)
{
    bool unexplained = error && status >= MCL_INVALID && !error->message[0];
    if (status != MCL_OK && (!failed || unexplained || (local && status != MCL_NO_MEMORY))) {
        starve_no_more();
        fail_msg("failing allocation %ld: %s gave %s: \"%s\"", (long)first_failing, call,
                 mcl_status_name(status), error ? error->message : "");
    }
    if (error)
        error->message[0] = '\0';
    return status == MCL_OK;
}

/* False if the scenario made fewer allocations than `first`. */
static bool run(void (*scenario)(void), long first, long last)
{
    size_t descriptors = bed_count_entries("/proc/self/fd");
    blocks = mapped_bytes = calls = 0;
    failed = false;
    first_failing = first;
    last_failing = last;
    scenario();
    starve_no_more();
    long leaked_descriptors = (long)(bed_count_entries("/proc/self/fd") - descriptors);
    if (blocks || mapped_bytes || leaked_descriptors)
        fail_msg("failing allocation %ld leaked %ld blocks, %ld mapped bytes and %ld descriptors",
                 first, (long)blocks, (long)mapped_bytes, leaked_descriptors);
    return failed;
}

void starve(void (*scenario)(void))
{
    /* libuv opens a pipe for the whole process when it is first used. */
    starve_no_more();
    mcl_cluster_stop(bed_start((mcl_cluster_options){0}));

    long call = 1;
    for (; run(scenario, call, call); call++)
        run(scenario, call, INT32_MAX);
    assert_true(call > 1);
    print_message("failed each of %ld allocations\n", call - 1);
}

void starve_print_sites(void)
{
    Dl_info program;
    for (size_t i = 0; i < SITES_MAX && sites[i] && dladdr(sites[i], &program); i++)
        printf("site %tx\n", (char *)sites[i] - (char *)program.dli_fbase);
}

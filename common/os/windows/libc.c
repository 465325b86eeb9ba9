#include "common/os/libc.h"

#include <locale.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

/* Not every Windows has a strtod() that takes a locale, so the text is adapted instead. */
bool mcl_os_read_real(const char *text, char **end, double *number)
{
    char *local = strdup(text), point = *localeconv()->decimal_point, *local_end;
    if (!local)
        return false;
    for (char *at = local; *at; at++)
        *at = *at == '.' ? point : *at == point ? '\0' : *at;
    *number = strtod(local, &local_end);
    *end = (char *)text + (local_end - local);
    free(local);
    return true;
}

void *mcl_os_allocate_aligned(size_t alignment, size_t size)
{
    void *memory = _aligned_malloc(size, alignment);
    return memory ? memset(memory, 0, size) : NULL;
}

void mcl_os_free_aligned(void *memory)
{
    _aligned_free(memory);
}

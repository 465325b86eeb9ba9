#include "common/os/libc.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>

#ifdef __APPLE__
#include <xlocale.h>
#endif

bool mcl_os_read_real(const char *text, char **end, double *number)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    if (!plain)
        return false;
    *number = strtod_l(text, end, plain);
    freelocale(plain);
    return true;
}

void *mcl_os_allocate_aligned(size_t alignment, size_t size)
{
    void *memory = aligned_alloc(alignment, size);
    return memory ? memset(memory, 0, size) : NULL;
}

void mcl_os_free_aligned(void *memory)
{
    free(memory);
}

#include <uv.h>

#include "common/os/libc.h"

int64_t mcl_os_coarse_ms(void)
{
    return (int64_t)(uv_hrtime() / 1000000);
}

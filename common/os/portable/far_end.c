#include "common/os/far_end.h"

#include "common/error.h"

mcl_status mcl_process_check(uint32_t pid, mcl_error *error)
{
    (void)pid;
    return mcl_fail(error, MCL_UNSUPPORTED,
                    "this system does not say who owns a connection: use source, not pid");
}

void mcl_process_list_sockets(mcl_process *process)
{
    (void)process;
}

bool mcl_process_owns(mcl_process *process, const mcl_ip_address *client,
                      const mcl_ip_address *server)
{
    (void)process;
    (void)client;
    (void)server;
    return false;
}

bool mcl_far_end_acknowledge(int fd)
{
    (void)fd;
    return false;
}

bool mcl_far_end_is_sending(int fd, const mcl_ip_address *client, const mcl_ip_address *server,
                            uint64_t quiet_ms)
{
    (void)fd;
    (void)client;
    (void)server;
    return quiet_ms < MCL_ACKNOWLEDGED_BY_MS;
}

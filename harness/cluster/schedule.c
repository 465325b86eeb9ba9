/* Starting, ending and describing a cluster's schedule. */
#include "harness/cluster/schedule.h"

#include <stdlib.h>

#include "common/error.h"

static mcl_status enter(mcl_cluster *cluster, mcl_error *error)
{
    return mcl_cluster_enter_node(cluster, MCL_EVERY_NODE, MCL_ALLOW_EVERY | MCL_NEED_OWN, error);
}

static void end(mcl_cluster *cluster)
{
    if (!cluster->network.schedule.ask)
        return;
    mcl_schedule_attach(cluster->schedule, false);
    mcl_schedule_relent(cluster->schedule);
}

void mcl_cluster_drop_schedule(mcl_cluster *cluster)
{
    end(cluster);
    if (cluster->schedule)
        mcl_transcript_free(&cluster->schedule->transcript);
    free(cluster->schedule);
    cluster->schedule = NULL;
}

static mcl_status start(mcl_cluster *cluster, const mcl_schedule *schedule, mcl_client_clock *clock,
                        mcl_error *error)
{
    mcl_schedule_state *state = malloc(sizeof *state);
    if (!state)
        return mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    *state = (mcl_schedule_state){.cluster = cluster,
                                  .clock = clock ? clock : cluster->client_clock,
                                  .schedule = *schedule,
                                  .started_ms = mcl_monotonic_ms()};
    mcl_cluster_drop_schedule(cluster);
    cluster->schedule = state;
    mcl_schedule_attach(state, true);
    return MCL_OK;
}

mcl_status mcl_cluster_start_schedule(mcl_cluster *cluster, const char *text,
                                      mcl_client_clock *clock, mcl_error *error)
{
    mcl_schedule schedule;
    mcl_status status = mcl_schedule_parse(text ? text : "", &schedule, error);
    if (status == MCL_OK)
        status = enter(cluster, error);
    return status != MCL_OK ? status
                            : mcl_cluster_leave(cluster, start(cluster, &schedule, clock, error));
}

mcl_status mcl_cluster_end_schedule(mcl_cluster *cluster, mcl_error *error)
{
    mcl_status status = mcl_cluster_enter(cluster, error);
    if (status != MCL_OK)
        return status;
    end(cluster);
    return mcl_cluster_leave(cluster, MCL_OK);
}

mcl_status mcl_cluster_get_schedule(mcl_cluster *cluster, mcl_schedule_info *out, mcl_error *error)
{
    if (out->size < sizeof out->size)
        return mcl_fail(error, MCL_INVALID, "set `size` to sizeof(mcl_schedule_info)");
    mcl_status status = mcl_cluster_enter(cluster, error);
    if (status != MCL_OK)
        return status;
    const mcl_schedule_state *state = cluster->schedule;
    mcl_schedule_info info = {.size = out->size, .running = cluster->network.schedule.ask != NULL};
    if (state) {
        info.commands = state->transcript.counted;
        info.steps = (uint32_t)state->schedule.count;
        info.struck = state->transcript.steps_struck;
        mcl_schedule_format(&state->schedule, info.text);
    }
    memcpy(out, &info, MCL_MIN(info.size, sizeof info));
    return mcl_cluster_leave(cluster, MCL_OK);
}

mcl_status mcl_cluster_hurry_client(mcl_cluster *cluster, mcl_error *error)
{
    mcl_status status = mcl_cluster_enter(cluster, error);
    if (status != MCL_OK)
        return status;
    if (cluster->network.schedule.ask)
        mcl_schedule_hurry_client(cluster->schedule);
    return mcl_cluster_leave(cluster, MCL_OK);
}

mcl_status mcl_cluster_name_sender(mcl_cluster *cluster, const char *sender, mcl_error *error)
{
    mcl_status status = mcl_cluster_enter(cluster, error);
    if (status != MCL_OK)
        return status;
    if (cluster->schedule)
        mcl_transcript_name_sender(&cluster->schedule->transcript, mcl_bytes_of(sender));
    return mcl_cluster_leave(cluster, MCL_OK);
}

mcl_status mcl_cluster_take_transcript(mcl_cluster *cluster, mcl_transcript *out, mcl_error *error)
{
    mcl_status status = mcl_cluster_enter(cluster, error);
    if (status != MCL_OK)
        return status;
    if (cluster->schedule) {
        *out = cluster->schedule->transcript;
        cluster->schedule->transcript = (mcl_transcript){0};
    }
    mcl_cluster_drop_schedule(cluster);
    if (mcl_transcript_failed(out))
        status = mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    return mcl_cluster_leave(cluster, status);
}

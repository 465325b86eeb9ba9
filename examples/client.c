/* The client in a page: an expiring value, a safe read-modify-write, and a multi-get.
 *
 *     mclab run -- build/examples/client          or, with servers of your own:
 *     build/examples/client cache1,cache2:11212 */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include <mclab/client.h>

/* Runs again if another client writes the key before our result is stored. */
static mcl_status shout(void *context, const mcl_value *current, mcl_encoded *next,
                        mcl_error *error)
{
    (void)context, (void)error;
    if (current->status == MCL_MISS)
        return MCL_MISS;
    char *loud = malloc(current->size + 1);
    if (!loud)
        return MCL_NO_MEMORY;
    for (size_t i = 0; i < current->size; i++)
        loud[i] = (char)toupper((unsigned char)current->data[i]);
    next->data = (mcl_bytes){loud, current->size};
    next->memory = loud;
    return MCL_OK;
}

static mcl_status print_values(mcl_client *client, mcl_error *error)
{
    const mcl_bytes keys[] = {mcl_text("greeting"), mcl_text("farewell")};
    mcl_value values[2];
    mcl_status status = mcl_client_get_many(client, keys, 2, NULL, values, error);
    for (size_t i = 0; i < 2; i++)
        printf("%s: %s\n", keys[i].data,
               values[i].status == MCL_OK ? values[i].data : mcl_status_name(values[i].status));
    mcl_values_release(values, 2);
    return status;
}

int main(int argc, char **argv)
{
    mcl_client_options options = {.size = sizeof options,
                                  .servers = argc > 1 ? argv[1] : getenv("MCLAB_SERVERS")};
    mcl_call_options for_an_hour = {.size = sizeof for_an_hour, .ttl_s = 3600};
    mcl_bytes key = mcl_text("greeting");
    mcl_error error = {""};
    mcl_client *client;

    mcl_status status = mcl_client_create(&options, &client, &error);
    if (status == MCL_OK)
        status = mcl_client_set(client, key, mcl_text("hello"), &for_an_hour, &error);
    if (status == MCL_OK)
        status = mcl_client_update(client, key, shout, NULL, 0, &for_an_hour, &error);
    if (status == MCL_OK)
        status = print_values(client, &error);
    if (status != MCL_OK)
        fprintf(stderr, "%s: %s\n", mcl_status_name(status), error.message);
    mcl_client_destroy(client);
    return status == MCL_OK ? 0 : 1;
}

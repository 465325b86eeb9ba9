/* The reader of server lists. Whatever it accepts must read the same when written out again, and
 * must place keys on its own nodes. */
#include <mclab/placement.h>

#include "common/buffer.h"
#include "tests/fuzz/fuzz.h"

enum {
    PLACED_MAX = 4 /* rings of many nodes are slow to build */
};

static void check_round_trip(const mcl_server_list *list)
{
    mcl_buffer text = {0};
    size_t count = mcl_server_list_count(list);
    for (size_t i = 0; i < count; i++) {
        const mcl_server_entry *entry = mcl_server_list_at(list, i);
        REQUIRE(entry->port > 0 && entry->weight >= 1 && entry->weight <= MCL_WEIGHT_MAX);
        mcl_buffer_printf(&text, "%s%s%s:%u,", entry->alias ? entry->alias : "",
                          entry->alias ? "=" : "", entry->address, entry->weight);
    }
    mcl_server_list *again;
    REQUIRE(mcl_server_list_parse(mcl_buffer_bytes(&text), &again, NULL) == MCL_OK);
    REQUIRE(mcl_server_list_count(again) == count);
    for (size_t i = 0; i < count; i++) {
        const mcl_server_entry *one = mcl_server_list_at(list, i);
        const mcl_server_entry *other = mcl_server_list_at(again, i);
        REQUIRE(strcmp(one->address, other->address) == 0 && one->weight == other->weight);
    }
    mcl_server_list_destroy(again);
    mcl_buffer_free(&text);
}

static void check_placement(const mcl_server_list *list, mcl_bytes key)
{
    size_t kinds = 1;
    while (mcl_placement_name_at(kinds))
        kinds++;
    mcl_placement *placement;
    if (mcl_placement_create(mcl_placement_name_at(key.size % kinds), list, &placement, NULL))
        return;
    bool down[PLACED_MAX] = {true};
    int count = (int)mcl_server_list_count(list), node = mcl_placement_pick(placement, key, down);
    REQUIRE(count == 1 ? node == -1 : node > 0 && node < count);
    mcl_placement_destroy(placement);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mcl_bytes text = {(const char *)data, size};
    mcl_server_list *list;
    mcl_error error = {""};
    if (mcl_server_list_parse(text, &list, &error) != MCL_OK) {
        REQUIRE(!list && error.message[0]);
        return 0;
    }
    check_round_trip(list);
    if (mcl_server_list_count(list) <= PLACED_MAX)
        check_placement(list, text);
    mcl_server_list_destroy(list);
    return 0;
}

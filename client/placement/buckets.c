/* Modulo placement, as in the Java and .NET SockIOPool clients. A node of weight w has w buckets:
 *
 *     weights 2, 1, 3      bucket  0 1 2 3 4 5
 *                          node    0 0 1 2 2 2      a key's bucket is its hash mod 6
 *
 * Changing the number of buckets changes most remainders, and so moves most keys. */
#include "client/placement/scheme.h"

enum {
    ATTEMPTS_MAX = 10000
};

static int owner_of_bucket(const mcl_placement *placement, uint64_t bucket)
{
    int low = 0, high = placement->count - 1;
    while (low < high) {
        int middle = (low + high) / 2;
        if (placement->nodes[middle].buckets_end > bucket)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static int64_t rehash(const mcl_placement *placement, uint32_t attempt, mcl_bytes key)
{
    char digits[10];
    size_t at = sizeof digits;
    do {
        digits[--at] = (char)('0' + attempt % 10);
        attempt /= 10;
    } while (attempt > 0);
    return placement->scheme->hash((mcl_bytes){digits + at, sizeof digits - at}, key);
}

int mcl_java_failover(const mcl_placement *placement, int64_t hash, mcl_bytes key, const bool *down,
                      int (*first_choice)(const mcl_placement *placement, int64_t hash))
{
    for (uint32_t attempt = 0; attempt <= ATTEMPTS_MAX; attempt++) {
        int node = first_choice(placement, hash);
        if (mcl_is_up(down, node))
            return node;
        hash = rehash(placement, attempt, key);
    }
    return -1;
}

static int java_bucket_owner(const mcl_placement *placement, int64_t hash)
{
    uint64_t magnitude = hash < 0 ? 0 - (uint64_t)hash : (uint64_t)hash;
    return owner_of_bucket(placement, magnitude % mcl_total_weight(placement));
}

int mcl_modulo_locate(const mcl_placement *placement, int64_t hash, mcl_bytes key, const bool *down)
{
    return mcl_java_failover(placement, hash, key, down, java_bucket_owner);
}

/* The .NET port keeps 32 bits, rounds a negative remainder up, and adds each new hash to the last.
 * It gives up after one attempt more than it has buckets. */
int mcl_dotnet_locate(const mcl_placement *placement, int64_t hash, mcl_bytes key, const bool *down)
{
    int64_t buckets = mcl_total_weight(placement);
    uint32_t sum = (uint32_t)hash;
    for (uint32_t attempt = 1; attempt <= MCL_MIN(buckets + 1, ATTEMPTS_MAX); attempt++) {
        int64_t bucket = ((int32_t)sum % buckets + buckets) % buckets;
        int node = owner_of_bucket(placement, (uint64_t)bucket);
        if (mcl_is_up(down, node))
            return node;
        sum += (uint32_t)rehash(placement, attempt, key);
    }
    return -1;
}

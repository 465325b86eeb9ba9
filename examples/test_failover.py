import memcache


def test_a_returning_node_serves_stale_data(mclab_cluster):
    cache = memcache.Client(mclab_cluster.servers, dead_retry=0)
    cache.set("price", 10)
    owner, = mclab_cluster.holders("price")
    with owner.partition():
        cache.get("price")  # fails, so the client turns to another node
        cache.set("price", 12)
    assert cache.get("price") == 10
    assert mclab_cluster.check()[0].kind == "stale-read"

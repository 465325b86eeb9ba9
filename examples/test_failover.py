import memcache
import pytest


@pytest.mark.mclab(client_clock=True)
def test_a_returning_node_serves_stale_data(mclab_cluster):
    cache = memcache.Client(mclab_cluster.servers)
    cache.set("price", 10)
    owner, = mclab_cluster.holders("price")
    with owner.partition():
        cache.get("price")  # fails, so the client turns to another node
        cache.set("price", 12)
    mclab_cluster.clock.advance(31)  # the client tries a dead node again after 30 s
    assert cache.get("price") == 10
    assert mclab_cluster.check()[0].kind == "stale-read"

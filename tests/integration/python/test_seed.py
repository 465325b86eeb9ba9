"""A seed repeats a run, and a reset can change a cluster's options."""

import contextlib
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymemcache import HashClient

import mclab
from support.programs import Wire


@pytest.fixture
def seed():
    """One whose ports no other test is using."""
    while True:
        with mclab.Cluster(4) as cluster:
            if cluster.addresses_repeat:
                return cluster.seed


def test_the_same_seed_puts_keys_on_the_same_nodes(seed):
    def play():
        with mclab.Cluster(seed=seed) as cluster:
            cluster.add_node()
            cache = HashClient(cluster.addresses)
            for key in "abcdefgh":
                cache.set(key, "v")
            return tuple(cluster.servers), *(cluster.holders(key)[0].id for key in "abcdefgh")

    assert len({play() for _ in range(10)}) == 1


def test_clusters_with_one_seed_start_side_by_side(seed):
    with ThreadPoolExecutor(8) as pool, contextlib.ExitStack() as stack:
        clusters = list(map(stack.enter_context,
                            pool.map(lambda _: mclab.Cluster(seed=seed), range(8))))
        assert len({server for cluster in clusters for server in cluster.servers}) == 24
        assert sum(cluster.addresses_repeat for cluster in clusters) == 1


def test_a_port_that_is_taken_is_reported(seed):
    with mclab.Cluster(seed=seed) as first:
        usual = first.addresses
        first.partition()
        with mclab.Cluster(seed=seed) as second:
            assert not second.addresses_repeat
    with socket.create_server(usual[1]), mclab.Cluster(seed=seed) as third:
        assert third.addresses[0] == usual[0] and not third.addresses_repeat
    with mclab.Cluster(seed=0) as by_chance:
        assert not by_chance.addresses_repeat


def test_a_reset_takes_other_options_and_keeps_ports_and_connections(mclab_cluster):
    def settings():
        return (len(cluster.nodes), cluster.nodes[-1].stats().memory_mb, cluster.clock.frozen,
                cluster.seed)

    cluster, servers = mclab_cluster, mclab_cluster.servers
    first = settings()
    with Wire(cluster.addresses[0]) as wire:
        cluster.reset(nodes=5, memory_mb=8, frozen=True, seed=7)
        cluster.reset()
        assert settings() == (5, 8, True, 7) and cluster.servers[:3] == servers
        for bad in {"growth_factor": 0.5}, {"port": 1}, {"nodes": 0}:
            with pytest.raises(mclab.InvalidError):
                cluster.reset(**bad)
        cluster.reset(nodes=3)
        assert settings() == first and cluster.servers == servers
        assert wire.ask("mn") == b"MN\r\n"

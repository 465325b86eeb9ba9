"""Each fault's Python spelling, seen through a socket. The harness's own tests go deeper."""

import concurrent.futures
import itertools
import os
import select
import socket
import statistics
import threading
import time

import pytest
from pymemcache import Client, serde

import mclab
from mclab._native.library import lib
from support.programs import DEADLINE_S, Wire, wait_until

pytestmark = pytest.mark.mclab(nodes=2)

SET = "set k 0 0 1\r\nv"
HIT = b"VALUE k 0 1\r\nv\r\nEND\r\n"
END = b"END\r\n"


@pytest.fixture
def node(mclab_cluster):
    node = mclab_cluster.nodes[0]
    node.command(SET)
    return node


@pytest.fixture
def wire(node):
    with Wire(node.address) as wire:
        assert wire.ask("get k", END) == HIT
        yield wire


def get(node):
    with Wire(node.address) as wire:
        return wire.ask("get k", END)


def is_silent(wire, node):
    node.stats()  # any call first serves what clients have sent
    return not select.select([wire.socket], [], [], 0)[0]


@pytest.mark.parametrize("action, state, afterwards", [
    ("partition", "partitioned", HIT), ("kill", "killed", END)])
def test_an_outage_ends_with_its_block(node, action, state, afterwards):
    with pytest.raises(ConnectionRefusedError), getattr(node, action)():
        assert node.state == state
        get(node)
    assert node.state == "up" and get(node) == afterwards


def test_pause(node, wire):
    with node.pause():
        wire.send("get k")
        assert is_silent(wire, node)
    assert wire.reader.read(len(HIT)) == HIT


def test_blackhole(node, wire):
    with node.blackhole():
        wire.send("delete k")
        assert is_silent(wire, node)
    assert get(node) == HIT


def test_the_whole_cluster(mclab_cluster):
    for start, end in ("partition", "heal"), ("kill", "restart"), ("pause", "resume"):
        getattr(mclab_cluster, start)()
        assert "up" not in {node.state for node in mclab_cluster.nodes}
        getattr(mclab_cluster, end)()
        assert {node.state for node in mclab_cluster.nodes} == {"up"}
    with mclab_cluster.miss() as fault:
        assert [get(node) for node in mclab_cluster.nodes] == [END, END]
    assert (fault.node, fault.strikes) == (None, 2)


@pytest.mark.linux_calls
@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_connecting_to_a_black_hole_hangs(host):
    with mclab.Cluster(nodes=1, host=host) as cluster:
        with cluster.blackhole(), pytest.raises(TimeoutError):
            socket.create_connection(cluster.addresses[0], timeout=0.05)
        socket.create_connection(cluster.addresses[0], timeout=DEADLINE_S).close()


@pytest.mark.linux_calls
def test_one_process_only(node):
    with node.partition(pid=os.getppid()):
        assert get(node) == HIT
    with node.partition(pid=os.getpid()), pytest.raises(ConnectionError):
        get(node)
    assert get(node) == HIT


def test_one_connection_only(node, wire):
    with node.blackhole(source="%s:%d" % wire.socket.getsockname()):
        wire.send("get k")
        assert get(node) == HIT and is_silent(wire, node)


@pytest.mark.parametrize("add", [
    lambda node: node.latency(60, jitter_ms=5, direction="requests"),
    lambda node: node.bandwidth(100),
    lambda node: node.slice(8, delay_ms=30),
    lambda node: node.delay("get", delay_ms=60),
], ids=["latency", "bandwidth", "slice", "delay"])
def test_faults_that_slow_a_reply(node, wire, add):
    with add(node):
        started = time.monotonic()
        assert wire.ask("get k", END) == HIT
        assert time.monotonic() - started > 0.05


@pytest.mark.parametrize("add, received", [
    (lambda node: node.timeout(1), b""),
    (lambda node: node.cut(5), HIT[:5]),
    (lambda node: node.lose_reply("get"), b""),
], ids=["timeout", "cut", "lose_reply"])
def test_faults_that_close(node, wire, add, received):
    with add(node):
        wire.send("get k")
        assert wire.reader.read() == received


def test_reset_peer(node, wire):
    with node.reset_peer(), pytest.raises(ConnectionResetError):
        wire.ask("get k", END)


def test_slow_close(node, wire):
    with node.slow_close(60_000):
        wire.socket.shutdown(socket.SHUT_WR)
        assert is_silent(wire, node)
    assert wire.reader.read() == b""


def test_the_next_two_sets_of_a_pattern(node, wire):
    fault = node.error("set", key="user:*", count=2, message="no")
    replies = [wire.ask(f"set {key} 0 0 1\r\nv") for key in ("user:1", "k", "user:2", "user:3")]
    assert replies == [b"SERVER_ERROR no\r\n", b"STORED\r\n"] * 2
    assert (fault.strikes, fault.spent) == (2, True)
    assert [each.description for each in node.faults] == [fault.description]
    node.clear_faults()
    assert node.faults == []


def test_a_seed_repeats_its_choices():
    def choices(seed):
        with mclab.Cluster(1, seed=seed) as cluster, Wire(cluster.addresses[0]) as wire:
            wire.ask(SET)
            cluster.miss("get", probability=0.5)
            return [wire.ask("get k", END) for _ in range(64)]

    assert choices(1) == choices(1) != choices(2)


def test_a_fault_from_before_a_reset_leaves_later_ones_alone(mclab_cluster, node):
    with node.miss():
        mclab_cluster.reset()
        node.error()
    assert len(node.faults) == 1


@pytest.mark.parametrize("kind, parameters, message", [
    ("gremlins", {}, "latency"),
    ("latency", {}, "delay_ms"),
    ("latency", {"delay_ms": -1}, "delay_ms"),
    ("latency", {"delay_ms": 1, "key": "k"}, "key"),
    ("miss", {"probability": 2}, "probability"),
    ("miss", {"count": 0}, "count"),
    ("miss", {"key": "a\0b"}, "NUL"),
])
def test_a_bad_fault_is_named(node, kind, parameters, message):
    with pytest.raises(mclab.InvalidError, match=message):
        node.fault(kind, **parameters)
    assert node.faults == []


def test_every_kind_of_fault_has_a_method():
    names = itertools.takewhile(bool, map(lib.mcl_fault_kind_name, itertools.count(1)))
    methods = {name.decode().replace("-", "_") for name in names} - {"reset"} | {"reset_peer"}
    assert len(methods) > 10 and methods <= set(dir(mclab.Node))


def test_an_outage_is_undone_once(node):
    with node.kill() as outage:
        outage.remove()
        node.command("set k 0 0 1\r\nv")
    assert node.peek("k").value == b"v"


def test_damage_strikes_a_hit_and_lasts_until_the_value_is_replaced(node):
    cache = Client(node.address, serde=serde.pickle_serde, default_noreply=False)
    with node.damage("user:*", count=1) as fault:
        assert cache.get("user:1") is None and cache.get("k") == b"v"
        cache.set("user:1", {"name": "Ada"})
        assert fault.strikes == 0
        assert cache.get("user:1") is None  # pymemcache takes a bad pickle for a miss
    assert set(node.peek("user:1").value) == {0xff}
    cache.set("user:1", {"name": "Ada"})
    assert cache.get("user:1") == {"name": "Ada"}


def test_damage_can_spare_the_start_of_a_large_value(node, mclab_cluster):
    cache = Client(node.address, default_noreply=False)
    cache.set("k", b"v" * 900_000)
    node.damage(bytes=600_000)
    assert cache.get("k") == b"v" * 600_000 + b"\xff" * 300_000
    assert mclab_cluster.check() == []
    mclab_cluster.verify()


def test_a_call_does_not_wait_for_busy_clients_to_stop(mclab_cluster, node):
    """It waits for what they sent before it, and so for at most one reply to each."""
    done = threading.Event()

    def keep_asking(_):
        with Wire(node.address) as wire:
            while not done.is_set():
                assert wire.ask("get k", END) == HIT

    def hits_during_a_call():
        before = mclab_cluster.position
        node.peek("k")
        return mclab_cluster.position - before

    node.latency(50)
    with concurrent.futures.ThreadPoolExecutor(3) as threads:
        clients = threads.map(keep_asking, range(3))
        try:
            wait_until(lambda: len(mclab_cluster.events("hit")) >= 9, "the clients")
            assert statistics.median(hits_during_a_call() for _ in range(9)) <= 9
        finally:
            done.set()
        list(clients)

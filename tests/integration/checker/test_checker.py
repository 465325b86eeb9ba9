"""The checker over real sockets, with real clients."""

import contextlib
import json
import random
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymemcache import HashClient

import mclab
from support.programs import DEADLINE_S, Wire


@pytest.fixture
def cluster():
    with mclab.Cluster(nodes=3, frozen=True, memory_mb=2, max_item_size=512 * 1024) as cluster:
        yield cluster


@pytest.fixture
def wires(cluster):
    wires = [Wire(address) for address in cluster.addresses]
    yield wires
    for wire in wires:
        wire.close()


def found(cluster):
    return [(anomaly.kind, anomaly.key, anomaly.node) for anomaly in cluster.check()]


def hash_client(cluster):
    return HashClient(cluster.addresses, default_noreply=False)


def without(cluster, node):
    """What a HashClient becomes once it has given a node up."""
    return HashClient([each.address for each in cluster.nodes if each is not node],
                      default_noreply=False)


def side_by_side(work, count):
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(work, range(count)))


@pytest.mark.parametrize("write, kind", [(lambda client: client.set("k", "v2"), "stale-read"),
                                         (lambda client: client.delete("k"), "resurrected")])
def test_pymemcache_goes_back_at_failback(cluster, write, kind):
    client = hash_client(cluster)
    client.set("k", "v1")
    owner, = cluster.holders("k")
    with owner.partition():
        write(without(cluster, owner))
    assert found(cluster) == []

    assert hash_client(cluster).get("k") == b"v1"
    assert found(cluster) == [(kind, "k", owner.id)]
    names = [event.name for event in cluster.check()[0].events]
    assert names[:2] + names[3:] == ["set", "partition", "heal", "get"]


@pytest.mark.parametrize("fault", ["partition", "restart"])
@pytest.mark.parametrize("reads_again", [False, True])
def test_a_token_from_elsewhere(cluster, fault, reads_again):
    client = hash_client(cluster)
    client.set("k", "v1")
    _, token = client.gets("k")
    owner, = cluster.holders("k")
    getattr(owner, fault)()
    client = hash_client(cluster) if fault == "restart" else without(cluster, owner)
    client.set("k", "theirs")
    if reads_again:
        assert client.gets("k")[1] == token
    assert client.cas("k", "mine", token)
    assert [kind for kind, _, _ in found(cluster)] == ([] if reads_again else ["false-cas"])


def test_a_true_token_for_a_copy_that_missed_a_write(cluster):
    client = hash_client(cluster)
    client.set("k", "v1")
    _, token = client.gets("k")
    owner, = cluster.holders("k")
    with owner.partition():
        without(cluster, owner).set("k", "theirs")
    assert hash_client(cluster).cas("k", "mine", token)
    assert found(cluster) == [("lost-update", "k", owner.id)]


def test_a_healthy_cluster_under_load_raises_nothing(cluster):
    def work(seed):
        choose = random.Random(seed)
        client = hash_client(cluster)
        for step in range(1500):
            key, value = f"k{choose.randrange(40)}", str(choose.randrange(1000))
            action = choose.randrange(10)
            if action == 0:
                client.set(f"big{seed}:{step}", b"x" * 30_000)
            elif action == 1:
                client.delete(key)
            elif action == 2:
                client.incr(key, 1)
            elif action < 5:
                choose.choice([client.set, client.add, client.replace])(key, value, expire=step % 3)
            elif (token := client.gets(key)[1]) and action < 8:
                client.cas(key, value, token)
            if step % 100 == 0:
                cluster.clock.advance(1)
                assert found(cluster) == []

    side_by_side(work, 4)
    report = cluster.check()
    assert (report, report.dropped) == ([], "")
    assert cluster.events("evict") and cluster.events("reclaim")
    assert {event.status for event in cluster.events(name="cas")} >= {"ok"}


def test_replication_with_concurrent_readers_raises_nothing(cluster, wires):
    for wire in wires:
        wire.ask("set k 0 0 1\r\n0")

    def work(number):
        choose = random.Random(number)
        with Wire(cluster.addresses[number % 3]) as own:
            for step in range(500):
                if number < 3:
                    own.ask("get k", b"END\r\n")
                    continue
                write = choose.choice([f"set k 0 0 3\r\n{step:03}", "incr k 1", "delete k"])
                for wire in choose.sample(wires, 3):
                    wire.ask(write)

    side_by_side(work, 4)
    assert cluster.events("hit") and found(cluster) == []


@pytest.mark.parametrize("gives_up", [True, False])
def test_a_write_that_runs_late(cluster, wires, gives_up):
    node = cluster.nodes[0]
    with Wire(node.address) as slow:
        with node.pause():
            slow.send("set k 0 0 3\r\nold")
            before = cluster.position
            wires[1].ask("set k 0 0 3\r\nnew")
            if gives_up:
                slow.socket.shutdown(socket.SHUT_WR)
        cluster.wait("store", node=node, after=before)

    assert b"new" in wires[1].ask("get k", b"END\r\n")
    assert found(cluster) == []
    assert b"old" in wires[0].ask("get k", b"END\r\n")
    assert found(cluster) == ([("stale-read", "k", 0)] if gives_up else [])


def test_a_read_that_runs_late_is_no_anomaly(cluster, wires):
    wires[0].ask("set k 0 0 3\r\nold")
    with cluster.nodes[0].pause():
        wires[0].send("get k")
        assert cluster.holders("k") == [0]  # by now the get has arrived
        wires[1].ask("set k 0 0 3\r\nnew")
    assert cluster.wait("hit").value == b"old"
    assert found(cluster) == []


def use_at_random(client, choose):
    key, value, action = f"k{choose.randrange(12)}", str(choose.random()), choose.randrange(6)
    with contextlib.suppress(mclab.UnavailableError, mclab.OutcomeUnknownError,
                             mclab.TimedOutError):
        if action < 2:
            client.set(key, value)
        elif action == 2:
            client.delete(key)
        elif (read := client.gets(key)) and action == 3:
            client.cas(key, value, read.token)


@pytest.mark.parametrize("policy", ["replay", "flush", "naive"])
def test_our_client_through_overlapping_outages(cluster, policy):
    choose = random.Random(1)
    with mclab.Client(cluster.addresses, failback=policy, manual_upkeep=True) as client:
        for _ in range(60):
            cluster.heal()
            for node in choose.sample(cluster.nodes, choose.randrange(3)):
                node.partition()
            with contextlib.suppress(mclab.UnavailableError):
                client.recover()
            for _ in range(20):
                use_at_random(client, choose)

    kinds = {kind for kind, _, _ in found(cluster)}
    if policy == "naive":
        assert kinds >= {"stale-read", "resurrected"}
    else:
        assert cluster.check() == []
        assert any("clean-up" in event.text for event in cluster.events("delete"))


@pytest.mark.parametrize("policy", ["replay", "flush"])
def test_our_client_with_threads_and_timeouts(cluster, policy):
    done = threading.Event()

    def break_nodes(choose):
        for fault in ["partition", "pause", "blackhole", "kill"] * 2:
            with getattr(choose.choice(cluster.nodes), fault)():
                cluster.wait("store", after=cluster.position + 200, timeout=DEADLINE_S)
            cluster.wait("store", after=cluster.position + 200, timeout=DEADLINE_S)

    def work(seed):
        choose = random.Random(seed)
        if seed == 0:
            try:
                break_nodes(choose)
            finally:
                done.set()
        while not done.is_set():
            use_at_random(client, choose)

    with mclab.Client(cluster.addresses, failback=policy, io_timeout_ms=50, connect_timeout_ms=50,
                      retry_min_ms=5, retry_max_ms=20, upkeep_interval_ms=5) as client:
        side_by_side(work, 5)
    assert cluster.check() == []


def test_why_follows_each_nodes_own_clock(cluster, wires):
    wires[0].ask("set k 0 60 1\r\nv")
    cluster.nodes[1].skew(100)
    assert cluster.why("k").verdict == "held"
    cluster.nodes[0].skew(100)
    assert cluster.why("k").verdict == "expired"
    assert cluster.nodes[0].peek("k").dead == "expired"
    cluster.nodes[0].kill()
    assert cluster.why("k").verdict == "lost"


def test_why_sees_memory_pressure(cluster, wires):
    for number in range(100):
        wires[0].ask(b"set k%d 0 0 50000\r\n%s\r\n" % (number, b"x" * 50000))
    assert "to make room" in cluster.why("k0").summary


def test_an_export_is_json_lines(cluster, wires, tmp_path):
    wires[0].ask(b"set \xff\x1b 0 0 1\r\nv\r\n")
    path = tmp_path / "history.jsonl"
    cluster.export(path)
    header, *records, report = map(json.loads, path.read_text().splitlines())
    assert (header["format"], header["version"]) == ("mclab-history", 1)
    assert bytes.fromhex(records[-1]["key_hex"]) == b"\xff\x1b"
    assert (report["anomalies"], report["checked"]) == ([], len(records))

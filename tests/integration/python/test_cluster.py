"""mclab.Cluster and mclab.Server: nodes, time, inspection and the history."""

import io
import json
import socket
import threading
import time
from datetime import timedelta

import pytest
from pymemcache import HashClient

import mclab
from support.programs import DEADLINE_S, Wire

STORED = b"STORED\r\n"
MISS = b"END\r\n"


def store(node, key, value="v", ttl=0):
    with Wire(node.address) as wire:
        assert wire.ask(f"set {key} 0 {ttl} {len(value)}\r\n{value}") == STORED


def fetch(node, key):
    with Wire(node.address) as wire:
        return wire.ask(f"get {key}", MISS)


def test_the_cluster_serves_a_third_party_client():
    with mclab.Cluster(nodes=3) as cluster:
        client = HashClient(cluster.addresses)
        client.set("k", "v1", expire=60)
        owner, = cluster.holders("k")
        assert owner is cluster.nodes[owner.id]
        assert owner.server == client.hasher.get_node("k") == cluster.servers[owner.id]
        assert client.get("k") == b"v1"
        cluster.clock.advance(61)
        assert client.get("k") is None
        assert cluster.holders("k") == []
        assert cluster.check() == []


@pytest.mark.parametrize("fixture", ["mclab_server", "mclab_cluster"])
@pytest.mark.mclab(frozen=True)
def test_the_clock(request, fixture):
    cache = request.getfixturevalue(fixture)
    node = cache if fixture == "mclab_server" else cache.nodes[0]
    start = cache.clock.now
    assert cache.clock.frozen and start == int(start) and abs(start - time.time()) < DEADLINE_S
    store(node, "k", ttl=60)
    cache.clock.advance(timedelta(seconds=59.5))
    assert cache.clock.now == start + 59.5
    assert fetch(node, "k") != MISS
    cache.clock.advance(0.5)
    assert fetch(node, "k") == MISS
    for bad in -1, 1e12, 1e30, float("nan"), float("inf"):
        with pytest.raises(mclab.InvalidError):
            cache.clock.advance(bad)
    assert cache.clock.now == start + 60
    cache.clock.unfreeze()
    assert not cache.clock.frozen
    cache.clock.freeze()
    assert cache.clock.frozen


@pytest.mark.mclab(frozen=True)
def test_skew_moves_one_node(mclab_cluster):
    ahead, other, _ = mclab_cluster.nodes
    for node in ahead, other:
        store(node, "k", ttl=60)
    ahead.skew(61)
    assert ahead.now == other.now + 61
    assert mclab_cluster.holders("k") == [other]


def test_server_options_reach_the_server():
    with mclab.Server(memory_mb=8, no_evictions=True, growth_factor=1.5) as server:
        with Wire(server.address) as wire:
            settings = wire.stats("settings")
            assert wire.ask("version").endswith(f"mclab-{mclab.version()}\r\n".encode())
    assert (settings["maxbytes"], settings["evictions"], settings["growth_factor"]) == \
        (str(8 << 20), "off", "1.50")
    with pytest.raises(ConnectionRefusedError):
        Wire(server.address)


def test_a_server_of_one_megabyte_takes_items_of_half_that():
    with mclab.Server(memory_mb=1) as server, Wire(server.address) as wire:
        assert wire.stats("settings")["item_size_max"] == str(512 << 10)


def test_a_server_on_a_unix_socket(tmp_path):
    with mclab.Server(unix_socket=str(tmp_path / "s")) as server, \
            socket.socket(socket.AF_UNIX) as connection:
        connection.connect(server.server)
        connection.sendall(b"get k\r\n")
        assert connection.recv(99) == MISS


@pytest.mark.parametrize("start", [mclab.Server, mclab.Cluster])
@pytest.mark.parametrize("options, error, message", [
    ({"port": 65536 + 11211}, mclab.InvalidError, "port is out of range"),
    ({"memory_mb": -1}, mclab.InvalidError, "memory_mb is out of range"),
    ({"memory_mb": "8"}, TypeError, "memory_mb must be an integer"),
    ({"memory": 8}, TypeError, "did you mean 'memory_mb'"),
    ({"froze": True}, TypeError, "did you mean 'frozen'"),
    ({"clock": 1}, TypeError, "unknown option 'clock'"),
    ({"host": "127.0.0.1\0"}, mclab.InvalidError, "NUL"),
    ({"protocols": "morse"}, mclab.InvalidError, "one of all, text, binary"),
    ({"growth_factor": 0.5}, mclab.InvalidError, "factor"),
])
def test_bad_options_are_named(start, options, error, message):
    with pytest.raises(error, match=message):
        start(**options)


def test_a_taken_port(mclab_server):
    with pytest.raises(mclab.AddressInUseError, match=str(mclab_server.port)):
        mclab.Cluster(1, port=mclab_server.port)


def test_nodes_come_and_go_and_keep_their_numbers(mclab_cluster):
    first = mclab_cluster.addresses
    added = mclab_cluster.add_node()
    store(added, "k")
    mclab_cluster.nodes[1].remove()
    assert mclab_cluster.nodes == [0, 1, 2, 3] and mclab_cluster.members == [0, 2, added]
    assert mclab_cluster.addresses == [first[0], first[2], added.address]
    assert mclab_cluster.holders("k") == [added]

    mclab_cluster.reset()
    assert mclab_cluster.addresses == first
    assert mclab_cluster.events(key="k") == []
    with pytest.raises(mclab.InvalidError):
        added.items()


def test_two_hundred_nodes():
    with mclab.Cluster(200) as cluster:
        for node in cluster.nodes:
            store(node, "k")
        assert cluster.holders("k") == list(range(200))


@pytest.mark.mclab(nodes=1, frozen=True, flat_lru=True)
def test_inspection_changes_nothing(mclab_cluster):
    node, = mclab_cluster.nodes
    node.set_next_cas(2**32 + 1)
    for key in "abc":
        store(node, key, key * 2, ttl=60 if key == "b" else 0)
    position = mclab_cluster.position

    item = node.peek("b")
    assert (item.key, item.value, item.cas, item.expires_at, item.dead, item.fetched) == \
        ("b", b"bb", 2**32 + 2, node.now + 60, None, False)
    assert node.peek("absent") is None
    assert sorted(each.key for each in node.items()) == ["a", "b", "c"]
    assert [each.key for each in node.lru()] == ["c", "b", "a"]
    assert [each.key for each in node.lru(item.slab_class, oldest_first=True)] == ["a", "b", "c"]
    used, = [slab for slab in node.slabs() if slab.items]
    assert (used.id, used.items, used.segment_items["cold"]) == (item.slab_class, 3, 3)
    page, = [page for page in node.pages() if page.used_chunks]
    chunk = node.chunks(page.id)[item.chunk]
    assert (chunk.key, chunk.state) == ("b", "live")
    assert (node.stats().items, node.stats().hits) == (3, 0)
    assert node.peek("b") == item and mclab_cluster.position == position
    mclab_cluster.verify()


def test_large_values_and_keys_that_are_not_text(mclab_cluster):
    node = mclab_cluster.nodes[0]
    value = bytes(range(256)) * 3000
    assert node.command(b"set \xff 0 0 %d\r\n%s\r\n" % (len(value), value)) == STORED
    item, = node.items()
    assert item.chunked and node.peek(item.key).value == node.peek(b"\xff").value == value


def test_evict(mclab_cluster):
    for node in mclab_cluster.nodes:
        store(node, "k")
    assert mclab_cluster.nodes[0].evict("k") and not mclab_cluster.nodes[0].evict("k")
    assert mclab_cluster.holders("k") == [1, 2]
    assert mclab_cluster.evict("k") and not mclab_cluster.evict("k")
    assert mclab_cluster.why("k").verdict == "evicted"


def test_an_anomaly_explains_itself(mclab_cluster):
    old, new, _ = mclab_cluster.nodes
    store(old, "k", "v1")
    with old.partition():
        store(new, "k", "v2")
    fetch(old, "k")

    report = mclab_cluster.check()
    anomaly, = report
    assert (anomaly.kind, anomaly.key, anomaly.node) == ("stale-read", "k", 0)
    assert anomaly.node == old != new
    assert {"set", "partition", "get"} <= {event.name for event in anomaly.events}
    assert anomaly.explanation in str(anomaly) and "stale-read" in str(report)
    assert report.checked == mclab_cluster.position and not report.dropped
    story = mclab_cluster.why("k")
    assert [(fate.node, fate.state) for fate in story.fates] == [(0, "outdated"), (1, "held")]
    assert story.summary and story.events


def test_events_can_be_selected(mclab_cluster):
    first, second, _ = mclab_cluster.nodes
    first.command("".join(f"set k{n} 5 0 1\r\nx\r\n" for n in range(2500)))
    middle = mclab_cluster.position
    fetch(second, "k7")
    mclab_cluster.clock.advance(1)

    assert [event.key for event in mclab_cluster.events("store")] == [f"k{n}" for n in range(2500)]
    stored, missed = mclab_cluster.events(key="k7")
    assert (stored.name, stored.value, stored.flags, stored.status) == ("set", b"x", 5, "ok")
    assert (missed.kind, missed.node, missed.reason) == ("miss", second, "absent")
    assert mclab_cluster.events(["hit", "miss"], node=second) == [missed]
    assert [(event.kind, event.node) for event in mclab_cluster.events(after=middle)] == \
        [("miss", 1), ("clock", None)]
    with pytest.raises(mclab.InvalidError, match="one of hit, miss"):
        mclab_cluster.events("set")
    with pytest.raises(mclab.BadKeyError):
        mclab_cluster.events(key="")


def test_wait(mclab_cluster):
    node = mclab_cluster.nodes[2]
    writer = threading.Thread(target=store, args=[node, "k"])
    writer.start()
    event = mclab_cluster.wait("store", key="k", timeout=DEADLINE_S)
    writer.join()
    assert event.node == node and mclab_cluster.wait(name="set", timeout=0) == event

    started = time.monotonic()
    with pytest.raises(TimeoutError, match="no event kind='store' key='k' within 0.12 s"):
        mclab_cluster.wait("store", key="k", after=event.sequence, timeout=0.12)
    assert time.monotonic() - started >= 0.12


def test_export(mclab_cluster, tmp_path):
    store(mclab_cluster.nodes[0], "clé")
    stream = io.StringIO()
    mclab_cluster.export(stream)
    mclab_cluster.export(tmp_path / "history.jsonl")
    for text in stream.getvalue(), (tmp_path / "history.jsonl").read_text():
        assert "clé" in [json.loads(line).get("key") for line in text.splitlines()]


def test_links_in_front_of_real_memcached(memcached):
    real = memcached()
    with mclab.Cluster(upstream=[real.address]) as cluster:
        node, = cluster.nodes
        assert node.upstream == real.name
        store(node, "k")
        assert fetch(real, "k") != MISS
        with node.partition(), pytest.raises(ConnectionRefusedError):
            fetch(node, "k")
        for needs_own_nodes in node.kill, cluster.check, lambda: cluster.why("k"):
            with pytest.raises(mclab.UnsupportedError, match="upstream"):
                needs_own_nodes()

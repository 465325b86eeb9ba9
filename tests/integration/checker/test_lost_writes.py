"""Writes that a fault swallows, and flushes that a node misses."""

import socket
import struct
import sys
from pathlib import Path

import pytest
from pymemcache import Client, HashClient

from support.programs import python_environment, run

END = b"END\r\n"


def packet(opcode, key=b"k", value=b"", extras=b"", cas=0):
    body = extras + key + value
    return struct.pack(">BBHBxxxI4xQ", 0x80, opcode, len(key), len(extras), len(body), cas) + body


def kinds(cluster):
    return [anomaly.kind for anomaly in cluster.check()]


def lose(cluster, connect, fault, request):
    wire = connect()
    cluster.position  # so that a black hole finds the connection open
    with fault(cluster.nodes[0]):
        wire.socket.sendall(request)
        cluster.position
        wire.close()


@pytest.fixture(autouse=True)
def stored(connect):
    connect().ask("set k 0 0 1\r\n1")


FAULTS = {
    "error": lambda node: node.fault("error"),
    "miss": lambda node: node.fault("miss"),
    "blackhole": lambda node: node.blackhole(),
    "reject": lambda node: node.reject(),
    "timeout": lambda node: node.fault("timeout", direction="requests"),
    "reset": lambda node: node.fault("reset", direction="requests"),
    "cut": lambda node: node.fault("cut", direction="requests", bytes=3),
}
INVALIDATIONS = [
    b"delete k\r\n", b"set k 0 0 1 noreply\r\n2\r\n", b"set k 7 0 1\r\n1\r\n", b"incr k 1\r\n",
    b"replace k 0 0 1\r\n2\r\n", b"append k 0 0 1\r\n2\r\n", b"cas k 0 0 1 1\r\n2\r\n",
    b"md k I\r\n", b"ms aw== 1 b q\r\n2\r\n", b"ma k MD\r\n",
    packet(0x04), packet(0x11, value=b"2", extras=bytes(8)),
    b"set k 0 0 300000\r\n" + b"2" * 300000 + b"\r\n",
]
HARMLESS = [
    b"get k\r\n", b"touch k 5\r\n", b"set k 0 0 1\r\n1\r\n", b"add k 0 0 1\r\n2\r\n",
    b"cas k 0 0 1 9\r\n2\r\n", b"md k C9\r\n", b"delete other\r\n", b"ms k 1 ME\r\n2\r\n",
    b"incr k 0\r\n", packet(0x01, value=b"1", extras=bytes(8)), packet(0x04, cas=9),
    b"set j 0 0 10\r\ndelete k\r\n\r\n", b"delete mclab:cleanup\r\ndelete k\r\n",
]


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_records_each_write(cluster, connect, fault):
    for request in INVALIDATIONS + HARMLESS:
        if fault in ("reset", "cut") and len(request) > 1000:
            continue  # they end the connection before its value has all come
        cluster.reset()
        connect().ask("set k 0 0 1\r\n1")
        lose(cluster, connect, FAULTS[fault], request)
        assert kinds(cluster) == []
        assert connect().ask("get k", END).endswith(b"\r\n1\r\n" + END)
        lost = request in INVALIDATIONS
        assert kinds(cluster) == ["lost-invalidation"] * lost, request[:40]
        assert cluster.why("k").verdict == ("outdated" if lost else "held")


@pytest.mark.parametrize("fault", ["error", "reject", "timeout"])
@pytest.mark.parametrize("request_", [b"set k 0 0 2\r\n22\r\n", b"ms k 2\r\n22\r\n",
                                      packet(0x01, value=b"22", extras=bytes(8))])
def test_a_request_that_comes_a_byte_at_a_time(cluster, connect, fault, request_):
    wire = connect()
    with FAULTS[fault](cluster.nodes[0]):
        for byte in request_:
            wire.socket.sendall(bytes([byte]))
            cluster.position
    lost, = cluster.events("lost", key="k")
    assert (lost.name, lost.value, lost.node) == ("set", b"22", 0)
    connect().ask("get k", END)
    assert kinds(cluster) == ["lost-invalidation"]


def test_only_the_struck_write_of_a_pipeline_is_lost(cluster, connect):
    cluster.nodes[0].fault("error", command="set", skip=1, count=1)
    connect().ask("set k 0 0 1 noreply\r\n2\r\nset k 0 0 1 noreply\r\n3\r\nget k", END)
    assert [event.value for event in cluster.events("lost")] == [b"3"]
    assert cluster.check()[0].explanation.startswith(
        'Node 0 answered get "k" with "2", although a client had tried to replace it with "3".')


def test_a_cut_loses_what_follows_it(cluster, connect):
    cut = lambda node: node.fault("cut", direction="requests", bytes=12)  # noqa: E731
    lose(cluster, connect, cut, b"delete a\r\ndelete b\r\nget c d\r\n")
    assert [event.key for event in cluster.events("delete")] == ["a"]
    assert [event.key for event in cluster.events("lost")] == ["b", "c", "d", None]


def test_a_value_that_was_cut_short_leaves_a_doubt(cluster, connect):
    lose(cluster, connect, FAULTS["timeout"], b"set k 0 0 5\r\n12")
    connect().ask("get k", END)
    assert (kinds(cluster), [doubt.kind for doubt in cluster.check().doubts]) == (
        [], ["unseen-writes"])


def test_a_partition_loses_what_a_pause_held(cluster, connect):
    wire = connect()
    with cluster.nodes[0].pause():
        wire.send("delete k")
        cluster.nodes[0].partition().remove()
    connect().ask("get k", END)
    assert kinds(cluster) == ["lost-invalidation"]


@pytest.mark.parametrize("lost, retry", [
    ("delete k", ["delete k"]), ("set k 0 0 1\r\n2", ["set k 0 0 1\r\n3"]),
    ("incr k 1", ["incr k 1"]), ("cas k 0 0 1 1\r\n2", ["gets k", "cas k 0 0 1 1\r\n2"])])
def test_a_retry_puts_it_right(cluster, connect, lost, retry):
    cluster.nodes[0].fault("error", count=1)
    wire = connect()
    assert wire.ask(lost).startswith(b"SERVER_ERROR")
    for request in [*retry, "get k"]:
        wire.ask(request, END if request.startswith("get") else b"\r\n")
    assert (cluster.check(), cluster.check().doubts) == ([], [])


def test_a_retry_on_a_stand_in_is_the_better_explanation(cluster, connect):
    lose(cluster, connect, FAULTS["reject"], b"delete k\r\n")
    connect(1).ask("delete k")
    connect().ask("get k", END)
    assert kinds(cluster) == ["resurrected"]


def test_a_lost_refill_invalidates_nothing(cluster, connect):
    slow = connect()
    slow.ask("get j", END)
    connect().ask("set j 0 0 3\r\nnew")
    with cluster.nodes[0].fault("error"):
        slow.ask("set j 0 0 3\r\nold")
    slow.ask("get j", END)
    assert kinds(cluster) == []


def test_reject_is_a_dead_node_that_listens(cluster, connect):
    node = cluster.nodes[0]
    with node.reject():
        assert node.state == "rejecting"
        for _ in range(2):
            with pytest.raises(ConnectionResetError):
                Client(node.address, default_noreply=False).delete("k")
        assert len(cluster.events("lost", key="k")) == 2
    assert node.state == "up" and Client(node.address).get("k") == b"1"
    assert "a client had tried to delete it" in cluster.check()[0].explanation


def test_a_partition_replaces_reject(cluster):
    cluster.nodes[0].reject()
    cluster.nodes[0].partition()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(cluster.addresses[0])


@pytest.mark.parametrize("away", ["partition", "blackhole", "reject", "pause"])
def test_a_missed_flush(cluster, connect, away):
    with getattr(cluster.nodes[0], away)():
        connect(1).ask("flush_all")
    assert cluster.why("k").verdict == "outdated"
    connect().ask("set j 0 0 1\r\n1")
    connect().ask("get j k", END)
    assert [(anomaly.kind, anomaly.key) for anomaly in cluster.check()] == [("resurrected", "k")]


def test_a_missed_flush_counts_once_it_is_due(cluster, connect):
    lose(cluster, connect, FAULTS["error"], b"flush_all 10\r\n")
    connect().ask("get k", END)
    assert kinds(cluster) == []
    cluster.clock.advance(11)
    connect().ask("get k", END)
    assert kinds(cluster) == ["resurrected"]


def test_flushes_that_were_not_meant_for_the_absent_node(cluster, connect):
    connect(1).ask("flush_all")
    with cluster.nodes[0].partition():
        cluster.nodes[1].command("delete mclab:cleanup\r\nflush_all")
        cluster.nodes[2].partition().remove()
        connect(2).ask("flush_all")  # as a client empties a node that has come back
    connect().ask("get k", END)
    assert kinds(cluster) == []


def test_a_default_client_that_drops_the_delete_of_a_logout(cluster):
    """It fails on a read, and sends nothing until its timer has run out."""
    client = HashClient(cluster.addresses, ignore_exc=True)
    client.set("session", "ann")
    owner, = cluster.holders("session")
    with owner.reject():
        client.get("session")
        client.delete("session")
    assert HashClient(cluster.addresses).get("session") == b"ann"
    assert (kinds(cluster), cluster.check().doubts[0].kind) == ([], "unseen-writes")


@pytest.mark.extended
@pytest.mark.parametrize("outage, kind", [("partition", "unseen-writes"),
                                          ("reject", "lost-invalidation")])
def test_djangos_logout_is_undone(outage, kind):
    program = Path(__file__).with_name("django_logout.py")
    assert run(sys.executable, program, outage, env=python_environment()) == f"ann {kind}\n"

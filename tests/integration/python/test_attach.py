"""mclab.attach(): the same steps give the same answers as on a cluster in this process."""

import dataclasses
import io
import sys

import pytest

import mclab
from support.programs import Wire, python_environment
from support.up import mclab as command

KEY = b"caf\xe9"


def timeless(snapshot):
    times = {"time", "elapsed_ms", "expires_at", "accessed_at"}
    return {name: value for name, value in dataclasses.asdict(snapshot).items()
            if name not in times}


def play(cluster):
    first, second, third = cluster.nodes
    first.set_next_cas(2**63)
    yield first.command(b"set " + KEY + b" 7 60 2\r\n\xff1\r\n")
    with first.partition():
        yield first.state, second.command(b"set " + KEY + b" 0 0 2\r\nv2\r\n")
    yield first.command(b"get " + KEY + b"\r\n"), [node.id for node in cluster.holders(KEY)]
    yield timeless(first.peek(KEY)), first.peek(KEY).expires_at - first.now, third.peek(KEY)
    yield [timeless(item) for item in second.items()], third.items()

    with Wire(third.address) as wire, third.error("get", key="k*", count=1) as fault:
        yield wire.ask("get k"), fault.description, repr(third.faults)
    yield fault.strikes, fault.spent, cluster.faults
    cluster.latency(5)
    cluster.clear_faults()

    report = cluster.check()
    yield str(report), repr(report), report.checked, [timeless(each) for each in report[0].events]
    yield str(cluster.why(KEY)), cluster.why(KEY).fates
    yield [timeless(event) for event in cluster.events(["store", "fault"], node=first)]
    yield timeless(cluster.wait("hit", key=KEY)), cluster.position
    cluster.export(exported := io.StringIO())
    yield exported.getvalue().count("\n")

    with Wire(second.address) as wire, second.reject():
        wire.send("delete other")
        yield second.state, cluster.wait("lost").key
    yield second.command(b"get " + KEY + b"\r\n"), [str(doubt) for doubt in cluster.check().doubts]
    cluster.changed(KEY[:3] + b"*")
    yield second.command(b"get " + KEY + b"\r\n"), repr(cluster.check())
    cluster.separate(first, third)
    cluster.ignore(KEY, kinds="no-failback")
    with third.partition():
        third.command("set k 0 0 1\r\nv")
    yield str(cluster.check()), [str(event) for event in cluster.events("hint")]

    start = cluster.clock.now
    cluster.clock.advance(61)
    second.skew(-1.5)
    yield cluster.clock.now - start, second.now - start, first.peek(KEY).dead, cluster.clock.frozen
    yield second.evict(KEY), second.evict(KEY), second.stats()
    third.remove()
    yield cluster.add_node().id, [node.id for node in cluster.members], third.state
    cluster.reset()
    yield [node.state for node in cluster.nodes], cluster.check(), cluster.verify()
    yield cluster.check().doubts, cluster.check().requests


def test_an_attached_cluster_answers_as_a_local_one(up):
    with mclab.Cluster(frozen=True) as local:
        assert list(play(mclab.attach(up.url))) == list(play(local))


def test_failures_name_their_cause(up, mclab_server, monkeypatch):
    cluster = mclab.attach(up.url)
    with pytest.raises(mclab.InvalidError, match="delay_ms"):
        cluster.fault("latency")
    with pytest.raises(mclab.TimedOutError):
        cluster.wait("flush", timeout=0.01)
    mclab_server.close()
    with pytest.raises(mclab.UnavailableError, match="cannot reach a cluster"):
        mclab.attach(mclab_server.server)
    monkeypatch.delenv("MCLAB_CONTROL", raising=False)
    with pytest.raises(mclab.InvalidError, match="mclab run"):
        mclab.attach()


def test_it_finds_the_cluster_of_mclab_run():
    script = "import mclab, os; print(mclab.attach().servers[2] in os.environ['MCLAB_SERVERS'])"
    assert command("run", "--", sys.executable, "-c", script,
                   env=python_environment()).stdout == "True\n"

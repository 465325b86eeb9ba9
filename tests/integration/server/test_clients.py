"""Debian's clients and tools, unchanged, against memcached and mclabd."""

import contextlib
import random
import socket
import subprocess
from pathlib import Path

import memcache
import pylibmc
import pymemcache
import pytest

from support.cache import figure, fill, store
from support.programs import DEADLINE_S, require, wait_until

CLIENTS = Path(__file__).parent / "clients"
LARGE = random.Random(1).randbytes(900_000)


def output(program, *arguments):
    return subprocess.check_output([require(program), *map(str, arguments)], encoding="utf-8",
                                   timeout=4 * DEADLINE_S)


def test_pymemcache(either):
    client = pymemcache.Client(either().address, default_noreply=False, timeout=DEADLINE_S)
    assert client.set("a", b"1", expire=60) and not client.add("a", b"other")
    assert client.append("a", b"0") and client.incr("a", 5) == 15
    _, token = client.gets("a")
    assert [client.cas("a", b"first", token), client.cas("a", b"second", token)] == [True, False]
    assert client.set_many({"b": LARGE, "c": b""}) == []
    assert client.get_many(["a", "b", "c", "d"]) == {"a": b"first", "b": LARGE, "c": b""}
    assert client.touch("a", 100) and client.delete("a") and client.get("a") is None
    assert client.stats()[b"curr_items"] == 2 and client.stats("settings")[b"cas_enabled"] == b"yes"
    assert client.version().startswith(b"1.6.18") and client.cache_memlimit(32)
    with pytest.raises(pymemcache.MemcacheServerError, match="too large"):
        client.set("b", LARGE * 2)
    client.close()


def test_python_memcached(either):
    client = memcache.Client([either().name], cache_cas=True, socket_timeout=DEADLINE_S)
    assert client.set("user", {"name": "Zoë"}, time=60) and not client.add("user", 0)
    assert client.gets("user") == {"name": "Zoë"}
    assert client.cas("user", "first") and not client.cas("user", "second")
    assert client.set_multi({"n": 1, "large": LARGE}) == []
    assert client.incr("n", 10) == 11 and client.decr("n", 20) == 0
    assert client.get_multi(["user", "large", "absent"]) == {"user": "first", "large": LARGE}
    assert client.get_stats()[0][1]["curr_items"] == "3"
    client.flush_all()
    assert client.get("user") is None
    client.disconnect_all()


@pytest.mark.parametrize("binary", [False, True])
def test_pylibmc(either, binary):
    client = pylibmc.Client([either().name], binary=binary, behaviors={"cas": True})
    assert client.set("user", {"name": "Zoë"}, time=60) and not client.add("user", 0)
    value, token = client.gets("user")
    assert value == {"name": "Zoë"}
    assert client.cas("user", "first", token) and not client.cas("user", "second", token)
    assert client.set_multi({"n": 1, "large": LARGE}) == []
    assert client.incr("n", 10) == 11 and client.decr("n", 20) == 0
    assert client.get_multi(["user", "large", "absent"]) == {"user": "first", "large": LARGE}
    assert client.touch("n", 100) and client.delete("n") and not client.delete("n")
    assert client.get_stats()[0][1]["curr_items"] == b"2"
    with pytest.raises(pylibmc.TooBig):
        client.set("large", LARGE * 2)
    client.flush_all()
    assert client.get("user") is None
    client.disconnect_all()


@pytest.mark.extended
@pytest.mark.parametrize("protocol", ["text", "binary"])
def test_php_memcached(either, protocol):
    assert output("php", CLIENTS / "check.php", either().port, protocol).splitlines() == [
        "set true", 'get {"name":"Zo\\u00eb","visits":1}', "add false", "cas [true,false]",
        'many {"a":1,"b":"two"}', "count [11,0]", "touch [true,false]", "large true",
        "too large false", "delete [true,false]", 'version ["1.6.18"]', "flush [true,false]"]


@pytest.mark.extended
def test_dalli(either):
    assert output("ruby", CLIENTS / "check.rb", either().port).splitlines() == [
        'get {"name":"Zoë","visits":1}', "add false", "replace true",
        'cas {"name":"Zoë","visits":2}', 'many {"a":1,"b":"two!"}', "count [5,15,0]",
        "touch [true,null]", "large true", "delete [true,null]", 'items "4"', "flush null"]


@pytest.mark.extended
@pytest.mark.parametrize("protocol", ["text", "binary"])
def test_spymemcached(either, protocol):
    assert output("java", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/spymemcached.jar",
                  CLIENTS / "Check.java", either().port, protocol).splitlines() == [
        "set [true, one]", "add [false, true]", "cas [OK, EXISTS]", "many [{a=first, b=2}]",
        "count [5, 15, 0]", "touch [true, false]", "delete [true, false]", "items [2]",
        "flush [true, null]"]


@pytest.fixture
def stocked(either):
    """A server with three items. The flat LRU lets memcached list them at once."""
    server = either("-o", "no_lru_maintainer,track_sizes")
    with server.connect() as wire:
        fill(wire, 2, b"hello")
        store(wire, "user:1", b"x" * 100)
    return server


def test_memcached_tool(stocked):
    def tool(mode):
        return [line.split() for line in output("memcached-tool", stocked.name, mode).splitlines()]
    assert [(row[0], row[1], row[4]) for row in tool("display")[1:]] == [
        ("1", "96B", "2"), ("4", "192B", "1")]
    assert ["curr_items", "3"] in tool("stats")
    assert ["maxbytes", "67108864"] in tool("settings")
    assert dict(tool("sizes")[1:]) == {"96": "2", "192": "1"}
    dump = tool("dump")
    assert ["add", "user:1", "0", "0", "100"] in dump and dump.count(["hello"]) == 2
    assert sorted(row[0] for row in tool("keys")) == ["key=key0", "key=key1", "key=user%3A1"]


@pytest.mark.parametrize("protocol", [[], ["--binary"]])
def test_memcstat(stocked, protocol):
    assert "\tcurr_items: 3\n" in output("memcstat", f"--servers={stocked.name}", *protocol)


def test_memcdump(stocked):
    listed = subprocess.run([require("memcdump"), f"--servers={stocked.name}"], text=True,
                            capture_output=True, timeout=DEADLINE_S)
    assert sorted(listed.stdout.split()) == ["key0", "key1", "user:1"]


def test_memccapable(mclabd):
    report = output("memccapable", "-h", "127.0.0.1", "-p", mclabd().port, "-t", DEADLINE_S)
    assert report.count("[pass]") == 54


@pytest.fixture
def twemproxy(tmp_path):
    """twemproxy(nodes) starts one, and gives the path of its unix socket."""
    with contextlib.ExitStack() as stack:
        def start(nodes):
            path = tmp_path / "socket"
            servers = "".join(f"   - {node.name}:1 node{i}\n" for i, node in enumerate(nodes))
            (tmp_path / "pool.yml").write_text(
                f"pool:\n  listen: {path}\n  distribution: ketama\n  servers:\n{servers}")
            with socket.create_server(("127.0.0.1", 0)) as free:
                stats_port = free.getsockname()[1]
            process = stack.enter_context(subprocess.Popen(
                ["/usr/sbin/nutcracker", "-c", tmp_path / "pool.yml", "-a", "127.0.0.1",
                 "-s", str(stats_port)]))
            stack.callback(process.kill)

            def is_listening():
                with socket.socket(socket.AF_UNIX) as probe:
                    return probe.connect_ex(str(path)) == 0
            wait_until(is_listening, "twemproxy")
            return str(path)
        yield start


@pytest.mark.extended
def test_three_nodes_behind_twemproxy(either, twemproxy):
    nodes = [either() for _ in range(3)]
    client = pymemcache.Client(twemproxy(nodes), default_noreply=False, timeout=DEADLINE_S)
    values = {f"user:{i}:name": b"%d" % i for i in range(1000)} | {"large": LARGE}
    assert client.set_many(values) == []
    assert client.get_many([*values, "absent"]) == values
    _, token = client.gets("large")
    assert [client.cas("large", b"1", token), client.cas("large", b"2", token)] == [True, False]
    assert client.incr("large", 4) == 5 and client.delete("large")
    client.close()
    counts = []
    for node in nodes:
        with node.connect() as wire:
            counts.append(figure(wire, "curr_items"))
    assert sum(counts) == 1000 and min(counts) > 100

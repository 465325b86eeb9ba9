"""The six ways in which classic clients go wrong (docs/report-card.md), against real memcached."""

import contextlib
import getpass
import os
import signal
import socket
import subprocess
from types import SimpleNamespace

import pytest

import mclab
from support.programs import Daemon, Wire, memcached_program, require, wait_until

PLACEMENTS = ["rendezvous", "ketama", "whalin", "enyim", "modulo-native", "modulo-old",
              "modulo-crc32", "dotnet-old", "dotnet-crc32"]
SAFE = [("--placement", name) for name in PLACEMENTS] + [("--failback", "flush")]
NAIVE = ("--failback", "naive")


@pytest.fixture(params=["1.6.18", pytest.param("1.6.38", marks=pytest.mark.extended)])
def servers(request):
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(Daemon(memcached_program(request.param), "-t", 1))
               for _ in range(3)]


@pytest.fixture
def stage(servers, shell):
    """Three memcached behind links that can be cut, and a shell. `k` belongs to `owner`."""
    with mclab.Cluster(upstream=[server.name for server in servers]) as cluster:
        def start(*flags):
            client = shell(cluster.servers, *flags)
            number = cluster.servers.index(client("where k"))
            owner = cluster.nodes[number]

            def heal():
                owner.heal()
                assert client("recover") == "ok"
                assert client("where k") == cluster.servers[number]

            return client, SimpleNamespace(
                cut=owner.partition, heal=heal, heal_unannounced=owner.heal,
                name=cluster.servers[number], server=servers[number],
                others=[server for server in servers if server is not servers[number]])
        yield start


def unless_naive(flags, stale):
    return f"hit {stale}" if flags == NAIVE else "miss"


@pytest.mark.parametrize("flags", [*SAFE, NAIVE], ids=lambda flags: flags[1])
def test_s1_and_s3_overwritten_values(stage, flags):
    client, owner = stage(*flags)
    assert client("set k v1") == "stored"
    owner.cut()
    assert client("set k v2") == "stored"
    assert client("get k") == "hit v2"
    owner.heal()
    assert client("get k") == unless_naive(flags, "v1")

    assert client("set k v3") == "stored"
    owner.cut()
    assert client("get k") == unless_naive(flags, "v2")


@pytest.mark.parametrize("flags", [*SAFE, NAIVE], ids=lambda flags: flags[1])
def test_s2_deleted_keys_and_untouched_ones(stage, flags):
    client, owner = stage(*flags)
    untouched = client.key_on(owner.name, "untouched")
    assert client("set k v1") == client(f"set {untouched} warm") == "stored"
    owner.cut()
    assert client("delete k") == "miss"
    owner.heal()
    assert client("get k") == unless_naive(flags, "v1")
    assert client(f"get {untouched}") == ("miss" if "flush" in flags else "hit warm")


def store_with_first_token(address, value):
    with Wire(address) as wire:
        assert wire.ask(f"set k 0 0 {len(value)}\r\n{value}") == b"STORED\r\n"
        assert wire.ask("gets k", b"END\r\n").split()[4] in (b"1", b"2")  # by release


def test_s4_a_token_from_another_node(stage):
    client, owner = stage()
    store_with_first_token(owner.server.address, "mine")
    assert client("gets k") == "hit mine"
    owner.cut()
    for server in owner.others:
        store_with_first_token(server.address, "theirs")
    assert client("cas k lost") == "conflict"
    assert client("get k") == "hit theirs"
    assert client("cas k lost") == "conflict"
    assert client("gets k") == "hit theirs"
    assert client("cas k merged") == "stored"


def is_listening(address):
    with socket.socket() as probe:
        return probe.connect_ex(address) == 0


def test_s5_a_token_from_before_a_restart(memcached, shell):
    server = memcached()
    client = shell([server.name])
    store_with_first_token(server.address, "mine")
    assert client("gets k") == "hit mine"
    server.stop()
    command = [require("memcached"), "-l", "127.0.0.1", "-p", str(server.port), "-U", "0",
               "-u", getpass.getuser()]
    with subprocess.Popen(command) as restarted:
        try:
            wait_until(lambda: is_listening(server.address), "the restart")
            store_with_first_token(server.address, "theirs")
            assert client("cas k lost") == "conflict"
            assert client("get k") == "hit theirs"
            assert client("cas k lost") == "conflict"
        finally:
            restarted.kill()


def test_s6_late_replies_and_late_writes(memcached, shell):
    server = memcached()
    client = shell([server.name], "--timeout", "700")
    assert client("set a first") == client("set b second") == "stored"
    for command, failure in [("get a", "no reply in time"), ("set a late", "outcome unknown")]:
        server.process.send_signal(signal.SIGSTOP)
        os.waitpid(server.process.pid, os.WUNTRACED)
        assert failure in client(command)
        server.process.send_signal(signal.SIGCONT)
        wait_until(lambda: client("recover") == "ok" and client("where a") == server.name, "a")
        assert client("get b") == "hit second"
    assert client("get a") == "miss"


def test_a_node_comes_back_by_itself(stage):
    client, owner = stage()
    assert client("set k v1") == "stored"
    owner.cut()
    assert client("set k v2") == "stored"
    owner.heal_unannounced()
    wait_until(lambda: client("where k") == owner.name, "the probe")
    assert client("get k") == "miss"


def test_a_forked_child_does_its_own_upkeep(mclab_cluster):
    with mclab.Client(mclab_cluster.servers) as client:
        home = client.where("k")
        owner = mclab_cluster.nodes[mclab_cluster.servers.index(home)]
        owner.partition()
        client.set("k", "v")
        if (child := os.fork()) == 0:
            try:
                wait_until(lambda: client.where("k") == home, "the child's probe")
                os._exit(0)
            finally:
                os._exit(1)
        owner.heal()
        assert os.waitpid(child, 0) == (child, 0)


@pytest.mark.extended
def test_through_twemproxy(memcached, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        port, stats_port = a.getsockname()[1], b.getsockname()[1]
    backends = "".join(f"    - {memcached().name}:1\n" for _ in range(2))
    config = tmp_path / "proxy.yml"
    config.write_text(f"pool:\n  listen: 127.0.0.1:{port}\n  servers:\n{backends}")
    command = [require("nutcracker"), "-c", config, "-a", "127.0.0.1", "-s", str(stats_port),
               "-o", tmp_path / "log"]
    with subprocess.Popen(command) as proxy:
        try:
            wait_until(lambda: is_listening(("127.0.0.1", port)), "twemproxy")
            with mclab.Cluster(upstream=[f"127.0.0.1:{port}"]) as link:
                use_through_proxy(link)
        finally:
            proxy.kill()


def use_through_proxy(link):
    with mclab.Client(link.servers, alive_check=True) as client:
        values = {f"key{number}": number for number in range(300)}
        client.set_many(values)
        assert client.get_many([*values, "absent"]) == values
        assert client.incr("key1", 4) == 5
        assert client.update("key2", lambda number: number * 10) == 20
        assert client.touch("key2", 60) and client.exists("key2") and client.delete("key2")
        with pytest.raises(mclab.Error):
            client.flush()
        with pytest.raises(mclab.Error):
            client.get_and_touch("key3", 60)  # it hangs up, and is not marked down for that
        assert client.get("key3") == 3

        link.nodes[0].partition()
        with pytest.raises(mclab.Error):
            client.set("key3", "refused")
        link.nodes[0].heal()
        client.recover()
        assert client.get_many(["key3", "key4"]) == {"key4": 4}

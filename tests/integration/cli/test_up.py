"""`mclab up`, as a user's own client sees it."""

import contextlib
import json
import re
import signal
import socket
import subprocess

import pytest
from pymemcache.client.hash import HashClient

from support.programs import DEADLINE_S, MCLAB, require, run, wait_until
from support.up import mclab


def test_pymemcache_reads_an_old_value_after_failback(up):
    client = HashClient(up.addresses, retry_attempts=0, dead_timeout=3600, timeout=DEADLINE_S,
                        connect_timeout=DEADLINE_S, default_noreply=False)
    assert client.set("k", "v1")
    owner = int(up.ctl("holders", "k"))

    def write_v2():
        with contextlib.suppress(Exception):  # the request that finds the outage fails
            return client.set("k", "v2")

    up.ctl("partition", owner)
    wait_until(write_v2, "the client to fail over")
    assert client.get("k") == b"v2"
    assert up.ctl("check", "--json") and len(up.ctl("holders", "k").split()) == 2

    up.ctl("heal", owner)
    client.dead_timeout = 0
    assert client.get("k") == b"v1"

    anomaly, = json.loads(up.ctl("check", "--json", code=1))["anomalies"]
    assert (anomaly["kind"], anomaly["key"], anomaly["node"]) == ("stale-read", "k", owner)


def test_it_announces_nodes_that_are_listening(start_up):
    up = start_up("--nodes", 5, "--memory", 8, "--seed", 2**64 - 1)
    assert list(up.announced) == ["control", "nodes"]
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+", up.url)
    assert up.announced["nodes"] == [{"id": i, "address": f"127.0.0.1:{up.addresses[i][1]}"}
                                     for i in range(5)]
    for node in range(5):
        with up.connect(node) as wire:
            assert wire.stats()["limit_maxbytes"] == str(8 << 20)
    status = up.get("/v1/cluster")
    assert (status["seed"], status["clock"]["frozen"]) == (str(2**64 - 1), False)


def test_the_smallest_node_starts_with_a_lower_item_limit(start_up):
    with start_up("--memory", 1).connect(0) as wire:
        settings = wire.stats("settings")
    assert (settings["maxbytes"], settings["item_size_max"]) == (str(1 << 20), str(1 << 19))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_prints_the_dashboard_and_stops_on_a_signal(number):
    with subprocess.Popen([MCLAB, "up", "--port", "0"], stdout=subprocess.PIPE, text=True) as up:
        lines = [up.stdout.readline() for _ in range(4)]
        up.send_signal(number)
        assert up.wait(DEADLINE_S) == 0
    assert all(re.fullmatch(rf"node {i} +127\.0\.0\.1:\d+\n", lines[i]) for i in range(3))
    assert re.fullmatch(r"dashboard +http://127\.0\.0\.1:\d+\n", lines[3])


@pytest.mark.parametrize("option, other", [("--port", "--control"), ("--control", "--port")])
def test_a_port_in_use_is_named(option, other):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = mclab("up", "--nodes", 1, option, port, other, 0, "--json")
    assert (result.returncode, result.stdout) == (1, "")
    assert str(port) in result.stderr and option in result.stderr


@pytest.mark.parametrize("words, cause", [
    (["--nodes", "0"], "--nodes"),
    (["--memory", "lots"], "--memory"),
    (["--memory", "32001"], "--memory"),
    (["--control", "65536"], "--control"),
    (["--bogus"], "--bogus"),
    (["extra"], "extra"),
])
def test_wrong_usage(words, cause):
    result = mclab("up", "--port", 0, *words)
    assert result.returncode == 2 and cause in result.stderr


def test_only_the_chosen_address_listens(start_up):
    for up, host in (start_up(), "127.0.0.1"), (start_up("--listen", "127.0.0.2"), "127.0.0.2"):
        assert up.get("/v1/cluster")["nodes"][0]["address"] == up.names[0]
        listening = {line.split()[3] for line in run(require("ss"), "-Hltnp").splitlines()
                     if f"pid={up.process.pid}," in line}
        assert listening == {f"{host}:{port}" for port in (up.port, *(p for _, p in up.addresses))}


def test_upstream_puts_links_in_front_of_real_servers(start_up, memcached, tmp_path):
    real = memcached()
    up = start_up("--upstream", real.name)
    up.store(0, b"k", b"v")
    with real.connect() as wire:
        assert wire.stats()["curr_items"] == "1"

    up.ctl("partition", 0)
    with pytest.raises(ConnectionError):
        up.fetch(0, b"k")
    up.ctl("heal", 0)
    assert up.fetch(0, b"k") == b"v"
    assert "upstream" in up.ctl("check", code=1)
    assert "upstream" in up.ctl("advance", 1, code=1)
    (tmp_path / "faults.jsonl").write_text(up.ctl("export"))
    assert "upstream" in up.ctl("check", "--history", tmp_path / "faults.jsonl", code=1)


def test_the_exported_history_can_be_checked_later(start_up, tmp_path):
    path = tmp_path / "history.jsonl"
    up = start_up("--export", path)
    up.make_stale_read()
    live = up.ctl("check", code=1)
    up.stop()
    assert up.ctl("check", "--history", path, code=1) == live
    assert json.loads(up.ctl("why", "k", "--json", "--history", path))["key"] == "k"
    assert "missing.jsonl" in up.ctl("check", "--history", tmp_path / "missing.jsonl", code=1)


def test_a_hang_up_ends_it_in_good_order(start_up, tmp_path):
    up = start_up("--export", tmp_path / "history.jsonl")
    up.make_stale_read()
    up.process.send_signal(signal.SIGHUP)
    assert up.process.wait(DEADLINE_S) == 0
    assert "stale-read" in up.ctl("check", "--history", tmp_path / "history.jsonl", code=1)

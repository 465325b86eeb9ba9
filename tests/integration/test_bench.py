"""`mclab bench` counts what the server counts, and notices a wrong reply."""

import json
import socket
import subprocess
import sys

import pytest

from support.programs import BUILD, DEADLINE_S, MCLAB, ROOT, Daemon, run


def bench(servers, options):
    return subprocess.run(
        [MCLAB, "bench", "--servers", servers, "--connections", "4", "--keys", "1000",
         "--seconds", "0.05", *options.split()],
        capture_output=True, text=True, timeout=DEADLINE_S)


@pytest.mark.parametrize("options", [
    "", "--multiget 7 --pipeline 3", "--protocol meta --pipeline 5", "--protocol binary",
    "--value-size 0", "--value-size 300000 --keys 20", "--rate 500",
])
@pytest.mark.parametrize("fill", ["", "--no-fill"])
def test_its_counts_are_the_servers(memcached, options, fill):
    server = memcached()
    result = json.loads(bench(server.name, f"--json {options} {fill}").stdout)
    with server.connect() as wire:
        stats = wire.stats()
    assert result["keys"] > 0
    assert (result["hits"], result["misses"]) == (int(stats["get_hits"]), int(stats["get_misses"]))
    if fill:
        assert result["sets"] == int(stats["cmd_set"])
    else:
        assert result["misses"] == 0
    assert 0 < result["latency_us"]["p50"] <= result["latency_us"]["p99"]


def test_keys_are_shared_out_among_the_servers(mclabd):
    servers = [mclabd(), mclabd()]
    assert " 0 misses" in bench(",".join(server.name for server in servers), "").stdout
    for server in servers:
        with server.connect() as wire:
            assert wire.stats()["curr_items"] == "500"


@pytest.mark.parametrize("protocol", ["text", "meta", "binary"])
def test_one_wrong_byte_fails_the_run(mclabd, protocol):
    server = mclabd()
    assert bench(server.name, "--keys 1 --seconds 0").returncode == 0
    with server.connect() as wire:
        value = wire.ask("get bench:0000000000", b"END\r\n").split(b"\r\n")[1]
        wire.ask(b"set bench:0000000000 0 0 100\r\n" + value[:-1] + b"!\r\n")
    done = bench(server.name, f"--keys 1 --no-fill --sets 0 --protocol {protocol}")
    assert done.returncode == 1
    assert f"{server.name}: wrong reply" in done.stderr


def test_a_server_that_is_not_there_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        name = "127.0.0.1:%d" % reserved.getsockname()[1]
        done = bench(name, "")
    assert done.returncode == 1
    assert f"{name}: connection refused" in done.stderr


@pytest.mark.parametrize("options, cause", [
    ("--protocol udp", "text, meta or binary"),
    ("--protocol meta --multiget 2", "text protocol"),
    ("--value-size 100000000", "256 MiB"),
    ("--no-fill --seconds 0", "nothing to do"),
])
def test_wrong_usage_names_its_cause(mclabd, options, cause):
    done = bench(mclabd().name, options)
    assert done.returncode == 2
    assert cause in done.stderr


def test_the_server_with_no_store_gives_right_replies():
    with Daemon(BUILD / "bench" / "storeless_server") as server:
        result = json.loads(bench(server.name, "--json").stdout)
    assert result["hits"] > 0 and result["sets"] > 0 and result["misses"] == 0


def test_a_ratio_divides_figures_of_the_same_round():
    """The medians of these are 40 and 10, although only one round has that ratio."""
    script = "from bench.rig import row; row('x', [2, 2, 40, 200, 200], [1, 1, 10, 100, 100])"
    path = f"{ROOT}/tests:{ROOT}/tests/integration"
    assert run(sys.executable, "-c", script, env={"PYTHONPATH": path}) == (
        "| x | 40 | 10 | 2.00 | 2.00 to 2.00 |\n")

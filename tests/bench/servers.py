"""mclabd beside memcached: throughput, scale, latency and footprint."""

import getpass
import socket
import subprocess
import time
from pathlib import Path

from support.programs import BUILD, Daemon

from bench.rig import (PROGRAMS, SERVER_CORE, both_servers, cpu_seconds, heading, load, on_core,
                       program_figures, row, take_turns)

USUAL = "-t 1 -m 512"
HEADLINE = {
    "one request at a time, 10% sets": "",
    "pipelines of 32, 10% sets": "--pipeline 32",
    "gets of 50 keys": "--multiget 50 --sets 0",
    "pipelines of 32 sets": "--pipeline 32 --sets 100",
}
VARIATIONS = {
    "4 KiB values": (USUAL, "--value-size 4096 --keys 50000"),
    "500 KiB values": (USUAL, "--value-size 512000 --keys 500"),
    "1,000 connections": (USUAL + " -c 2048", "--connections 1000"),
    "meta": (USUAL, "--protocol meta"),
    "meta, pipelines of 32": (USUAL, "--protocol meta --pipeline 32"),
    "binary": (USUAL, "--protocol binary"),
    "binary, pipelines of 32": (USUAL, "--protocol binary --pipeline 32"),
    "evicting, 50% sets": ("-t 1 -m 32", "--sets 50"),
    "evicting, pipelines of 32 sets": ("-t 1 -m 32", "--pipeline 32 --sets 100"),
    "default threads": ("-m 512", ""),
    "default threads, pipelines of 32": ("-m 512", "--pipeline 32"),
}


def throughput(settings, servers, options, may_miss=False):
    def measure(server, number):
        result = load(server, f"{options} --seed {number}", settings.seconds)
        assert may_miss or result["misses"] == 0, f"{server.name} lost keys"
        return result["per_cpu_second"]

    for server in servers:
        load(server, options, 0)
    return take_turns(settings.rounds, servers, measure)


def headline(settings):
    """The four main workloads."""
    heading("Keys per second of server CPU", "mclabd", "memcached")
    with both_servers(*USUAL.split()) as servers:
        for name, options in HEADLINE.items():
            row(name, *throughput(settings, servers, options))


def floor(settings):
    """Single requests beside a server with no store, which shows what the kernel allows."""
    heading("Keys per second of server CPU", "No store", "The other")
    with both_servers(*USUAL.split()) as servers:
        with on_core(SERVER_CORE):
            storeless = Daemon(BUILD / "bench" / "storeless_server")
        with storeless:
            ours, bare, theirs = throughput(settings, [servers[0], storeless, servers[1]], "")
    row("beside memcached", bare, theirs)
    row("beside mclabd", bare, ours)


def variations(settings):
    """Other value sizes, protocols and settings."""
    heading("Keys per second of server CPU", "mclabd", "memcached")
    for name, (flags, options) in VARIATIONS.items():
        with both_servers(*flags.split()) as servers:
            row(name, *throughput(settings, servers, options, may_miss="evicting" in name))


def scale(settings):
    """What ten times the keys costs."""
    heading("Server CPU per key in gets of 50, ns", "mclabd", "memcached")
    for keys in (50_000, 500_000, 5_000_000):
        with both_servers("-t", 1, "-m", 2048) as servers:
            rates = throughput(settings, servers, f"--multiget 50 --sets 0 --keys {keys}")
            row(f"{keys:,} keys", *([1e9 / rate for rate in each] for each in rates))
    (miss_ns,), = program_figures("store_bench", 0)["cache miss"]
    print(f"\nOne cache miss: {miss_ns:.0f} ns")


def latency(settings):
    """The 99th percentile at one offered load."""
    def p99(server, options, number, seconds):
        return load(server, f"{options} --seed {number}", seconds)["latency_us"]["p99"]

    def steady(flags, options):
        """Many short rounds, since one stall of the machine spoils a round."""
        with both_servers(*flags.split()) as servers:
            for server in servers:
                load(server, options, 0)
            return take_turns(6 * settings.rounds, servers,
                              lambda server, n: p99(server, options, n, settings.seconds / 2))

    def growing(index, number):
        with both_servers(*USUAL.split()) as servers:
            return p99(servers[index], "--rate 10000 --pipeline 16 --sets 100 --keys 1000000000",
                       number, 2)

    heading("p99 latency, us", "mclabd", "memcached")
    row("40,000 requests a second", *steady(USUAL, "--rate 40000"))
    row("index growing, 10,000 batches of 16 new keys a second",
        *take_turns(settings.rounds, [0, 1], growing))
    row("evicting, 40,000 requests a second, 50% sets",
        *steady("-t 1 -m 32", "--rate 40000 --sets 50"))


def resident_mb(server):
    rollup = Path(f"/proc/{server.process.pid}/smaps_rollup").read_text()
    return int(rollup.split("Rss:")[1].split()[0]) / 1024


def idle_mb(program, _round):
    """It differs from start to start, with where the libraries land in memory."""
    with Daemon(program) as server:
        time.sleep(0.2)
        return resident_mb(server)


def first_reply_ms(program, _round):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    start = time.perf_counter()
    process = subprocess.Popen(
        [program, "-l", address[0], "-p", str(address[1]), "-U", "0", "-u", getpass.getuser()])
    try:
        while process.poll() is None:
            with socket.socket() as client:
                if client.connect_ex(address) == 0:
                    client.sendall(b"version\r\n")
                    assert client.recv(100).startswith(b"VERSION")
                    return (time.perf_counter() - start) * 1000
        raise AssertionError(f"{program} did not start")
    finally:
        process.kill()
        process.wait()


def footprint(settings):
    """Memory, start-up and idle CPU."""
    heading("With default flags", "mclabd", "memcached")
    row("start to first reply, ms",
        *take_turns(3 * settings.rounds, PROGRAMS, first_reply_ms), ".1f")
    with both_servers() as servers:
        time.sleep(1)
        before = [cpu_seconds(server) for server in servers]
        time.sleep(2)
        row("idle CPU, us per second",
            *([(cpu_seconds(server) - start) * 1e6 / 2] for server, start in zip(servers, before)))
    row("resident when idle, MiB", *take_turns(settings.rounds, PROGRAMS, idle_mb), ".1f")
    for value_size in (100, 10):
        with both_servers() as servers:
            for server in servers:
                # With more connections, memcached's threads take each other's evicted chunks and
                # some stores fail.
                load(server, f"--keys 1500000 --value-size {value_size} --connections 1", 0)
            row(f"resident when full of {value_size}-byte values, MiB",
                *([resident_mb(server)] for server in servers), ".1f")

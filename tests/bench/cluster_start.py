"""How long a test waits for its cache: start, one request, stop. mclab beside memcached.

    PYTHONPATH=harness/python:tests/integration /usr/bin/python3 tests/bench/cluster_start.py
"""

import argparse
import contextlib
import socket
import statistics
import time

import mclab
from support.programs import Daemon


def request(address):
    with socket.create_connection(address) as connection:
        connection.sendall(b"set k 0 0 1\r\nv\r\n")
        assert connection.recv(99) == b"STORED\r\n"


def cluster(nodes):
    with mclab.Cluster(nodes) as running:
        request(running.addresses[0])


def server():
    with mclab.Server() as running:
        request(running.address)


def memcached(processes):
    """They are killed, which flatters them: asked to stop, each takes up to a second."""
    with contextlib.ExitStack() as stack:
        daemons = [stack.enter_context(Daemon("memcached")) for _ in range(processes)]
        request(daemons[0].address)


def milliseconds(cycle):
    started = time.perf_counter()
    cycle()
    return (time.perf_counter() - started) * 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=20, help="at least 2 (default: 20)")
    rounds = max(2, parser.parse_args().rounds)
    cases = {  # how often each runs in a round, and what
        "mclab.Cluster, 3 nodes": (20, lambda: cluster(3)),
        "mclab.Server": (20, server),
        "mclab.Cluster, 200 nodes": (1, lambda: cluster(200)),
        "memcached, 1 process": (1, lambda: memcached(1)),
        "memcached, 3 processes": (1, lambda: memcached(3)),
    }
    samples = {name: [] for name in cases}
    for _ in range(rounds):  # interleaved, so that a busy moment hits all alike
        for name, (repeats, cycle) in cases.items():
            samples[name] += [milliseconds(cycle) for _ in range(repeats)]

    base = statistics.median(samples["mclab.Cluster, 3 nodes"])
    print(f"{'start, set, stop':26}{'median ms':>10}{'p90 ms':>10}{'ratio':>8}")
    for name, times in samples.items():
        median, p90 = statistics.median(times), statistics.quantiles(times, n=10)[-1]
        print(f"{name:26}{median:10.2f}{p90:10.2f}{median / base:8.1f}")


if __name__ == "__main__":
    main()

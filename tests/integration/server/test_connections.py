"""Many connections, and clients that are slow, deaf or gone."""

import contextlib
import os
import random
import resource
import signal
import socket
import struct
from pathlib import Path

import pytest

from support.cache import figure, fill, read_to_end, store
from support.programs import DEADLINE_S, wait_until

SANITIZED = bool(os.environ.get("MCLAB_SANITIZE"))  # its shadow memory is not the server's


def status(server, name):
    """A figure of /proc/PID/task/*/status, for each thread."""
    return [int(line.split()[1]) for path in Path(f"/proc/{server.process.pid}/task").iterdir()
            for line in (path / "status").read_text().splitlines() if line.startswith(name)]


def resident_kb(server):
    return status(server, "VmRSS")[0]


def is_asleep(server):
    states = [(path / "stat").read_text().rsplit(")")[-1].split()[0]
              for path in Path(f"/proc/{server.process.pid}/task").iterdir()]
    return set(states) == {"S"}


def used_chunks(wire):
    return sum(int(n) for name, n in wire.stats("slabs").items() if name.endswith("used_chunks"))


def reset(wire):
    wire.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    wire.close()


def allow_descriptors(count):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, count), hard))


def test_ten_thousand_connections(mclabd):
    allow_descriptors(10_500)
    server = mclabd("-c", 10_001, "-b", 4096)
    with server.connect() as wire, contextlib.ExitStack() as stack:
        before_kb = resident_kb(server)
        clients = [stack.enter_context(socket.create_connection(server.address, DEADLINE_S))
                   for _ in range(10_000)]
        for i, client in enumerate(clients):
            client.sendall(b"ms k%d 5 q\r\n%05d\r\nmg k%d v\r\n" % (i, i, i))
        for i, client in enumerate(clients):
            assert client.recv(100) == b"VA 5\r\n%05d\r\n" % i
        assert figure(wire, "curr_connections") == 10_001
        assert SANITIZED or resident_kb(server) - before_kb < 2 * 10_000
        stack.close()
        wait_until(lambda: figure(wire, "curr_connections") == 1, "the closes")


def test_past_the_limit_a_client_is_told_so(either):
    server = either("-c", 40, "-t", 1)
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(server.connect()) for _ in range(41)]
        assert read_to_end(wires[-1]) == b"ERROR Too many open connections\r\n"
        stats = wires[0].stats()
        assert int(stats["rejected_connections"]) + int(stats["curr_connections"]) == 41
        assert not server.ours or stats["curr_connections"] == "40"
        wires[1].send("quit")
        assert read_to_end(wires[1]) == b""
        assert stack.enter_context(server.connect()).ask("mn") == b"MN\r\n"


def test_without_maxconns_fast_it_waits_its_turn(either):
    server = either("-c", 40, "-t", 2, "-o", "no_maxconns_fast")
    with server.connect() as first, contextlib.ExitStack() as stack:
        first.ask("mn")
        # One at a time, since memcached cuts its backlog when it pauses, and a connect would hang.
        wires = []
        while not figure(first, "listen_disabled_num"):
            assert len(wires) <= 40
            wires.append(stack.enter_context(server.connect()))
            wait_until(lambda: figure(first, "listen_disabled_num")
                       or figure(first, "curr_connections") > len(wires), "an accept or the pause")
        if figure(first, "curr_connections") > len(wires):
            wires.append(stack.enter_context(server.connect()))
        for wire in wires:
            assert wire.ask("mn") == b"MN\r\n"
            wire.close()
        wait_until(lambda: figure(first, "accepting_conns") == 1, "the end of the pause")
        assert figure(first, "time_in_listen_disabled_us") > 0


def test_out_of_descriptors_it_sleeps_then_serves_those_who_waited(mclabd):
    server = mclabd()
    pid = server.process.pid
    with server.connect() as first, contextlib.ExitStack() as stack:
        first.ask("mn")
        limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
        resource.prlimit(pid, resource.RLIMIT_NOFILE,
                         (len(os.listdir(f"/proc/{pid}/fd")) + 5, limits[1]))
        wires = [stack.enter_context(server.connect()) for _ in range(20)]
        wait_until(lambda: figure(first, "listen_disabled_num") > 0, "the pause")
        wait_until(lambda: is_asleep(server), "the server to sleep")
        for wire in wires[:10]:  # each that leaves lets another in
            assert wire.ask("mn") == b"MN\r\n"
            wire.close()
        resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)  # and it notices this by itself
        assert wires[-1].ask("mn") == b"MN\r\n"


def test_an_idle_server_has_no_timer(mclabd):
    server = mclabd("-t", 1)
    with server.connect() as wire:
        store(wire, "k", exptime=1)
        wait_until(lambda: is_asleep(server), "the server to sleep")
        wakings = status(server, "voluntary_ctxt_switches")
        wire.socket.settimeout(1.2)
        with pytest.raises(socket.timeout):
            wire.socket.recv(1)
        assert status(server, "voluntary_ctxt_switches") == wakings


@pytest.mark.parametrize("value_size", [100, 500_000])
def test_a_client_that_never_reads_is_stopped_and_costs_little(mclabd, value_size):
    server = mclabd("-t", 1)
    with server.connect() as wire, server.connect() as deaf:
        store(wire, "k", bytes(value_size))
        before_kb = resident_kb(server)
        deaf.socket.settimeout(0.3)
        with pytest.raises(socket.timeout):
            for _ in range(2000):
                deaf.send(b"get k\r\n" * 10_000)
        assert wire.ask("delete k") == b"DELETED\r\n"
        assert SANITIZED or resident_kb(server) - before_kb < 2048
        reset(deaf)
        wait_until(lambda: figure(wire, "curr_connections") == 1, "the close")
        assert used_chunks(wire) == 0


def test_a_client_that_reads_late_gets_every_reply_in_order(mclabd):
    with mclabd().connect() as wire:
        values = [random.Random(size).randbytes(size) for size in (3, 5000, 70_000, 900_000)]
        for i, value in enumerate(values):
            assert store(wire, f"k{i}", value) == b"STORED\r\n"
        wire.send(b"".join(b"mg k%d v\r\n" % i for i in range(4)) * 30)
        wire.socket.shutdown(socket.SHUT_WR)
        assert read_to_end(wire) == b"".join(b"VA %d\r\n%s\r\n" % (len(v), v) for v in values) * 30


def test_a_byte_at_a_time_holds_nobody_up(mclabd):
    server = mclabd("-t", 1)
    with server.connect() as slow, server.connect() as wire:
        for byte in b"set slow 0 0 5\r\nhello\r\nmg slow v\r\n":
            slow.send(bytes([byte]))
            assert store(wire, "quick", b"something else") == b"STORED\r\n"
        assert slow.reader.read(21) == b"STORED\r\nVA 5\r\nhello\r\n"


@pytest.mark.parametrize("leave", [reset, lambda wire: wire.close()])
@pytest.mark.parametrize("size", [10, 900_000])
def test_vanishing_inside_a_value_leaves_no_chunk(mclabd, leave, size):
    server = mclabd()
    with server.connect() as wire, server.connect() as vanishing:
        store(wire, "k", b"old")
        vanishing.send(b"set k 0 0 %d\r\n%s" % (size, bytes(size // 2)))
        wait_until(lambda: used_chunks(wire) > 1, "the new item")
        leave(vanishing)
        wait_until(lambda: used_chunks(wire) == 1, "the new item to go")
        assert wire.ask("mg k v", b"old\r\n") == b"VA 3\r\nold\r\n"


def test_requests_sent_just_before_closing_all_run(either):
    server = either()
    with server.connect() as hasty:
        hasty.send(b"".join(b"set k%d 0 0 1 noreply\r\nx\r\n" % i for i in range(20_000)))
    with server.connect() as wire:
        wait_until(lambda: figure(wire, "curr_items") == 20_000, "the stores")


def test_vanishing_inside_a_listing(mclabd):
    server = mclabd()
    with server.connect() as wire, server.connect() as vanishing:
        fill(wire, 30_000, prefix="k" * 200)
        vanishing.send("lru_crawler metadump all\r\n" * 10)
        assert vanishing.reader.readline().startswith(b"key=")
        reset(vanishing)
        wait_until(lambda: figure(wire, "curr_connections") == 1, "the close")


def test_connections_that_are_ready_at_once_each_get_their_own_replies(mclabd):
    """A stopped server finds them all in one poll: more than a round holds, and than libuv's."""
    allow_descriptors(2000)
    server = mclabd("-t", 1, "-c", 2000)
    chance = random.Random(1)
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(server.connect()) for _ in range(1200)]
        values = [chance.randbytes(chance.choice([1, 1, 1, 1, 100, 5000, 40_000])) for _ in wires]
        requests = [b"ms k%d %d q\r\n%s\r\nmg k%d v\r\n" % (i, len(value), value, i)
                    for i, value in enumerate(values)]
        cuts = [chance.choice([len(each), chance.randrange(1, len(each))]) for each in requests]
        gone = set(chance.sample(range(len(wires)), 100))
        for wire in wires:
            wire.ask("mn")
        for part in (0, 1):
            server.process.send_signal(signal.SIGSTOP)
            for i, (wire, request, cut) in enumerate(zip(wires, requests, cuts)):
                if not (part and i in gone):
                    wire.send(request[cut:] if part else request[:cut])
                if not part and i in gone:
                    reset(wire)
            server.process.send_signal(signal.SIGCONT)
            with server.connect() as wire:
                wait_until(lambda: figure(wire, "curr_connections") == 1101, "the resets")
        for i in set(range(len(wires))) - gone:
            expected = b"VA %d\r\n%s\r\n" % (len(values[i]), values[i])
            assert wires[i].reader.read(len(expected)) == expected

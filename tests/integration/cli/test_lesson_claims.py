"""What the lessons teach about memcached, tried on the real one.

Figures are taken from each lesson's output, so a lesson cannot drift away from its test. The
lessons that are not here are about clients.
"""

import contextlib
import functools
import re
import time

import pytest

from support.programs import Daemon, memcached_program, wait_until
from support.up import mclab

DAY_S = 24 * 60 * 60


@pytest.fixture(params=["1.6.18", pytest.param("1.6.38", marks=pytest.mark.extended)])
def real(request):
    """real(*flags) is a connection to a new memcached."""
    with contextlib.ExitStack() as stack:
        def start(*flags):
            server = stack.enter_context(Daemon(memcached_program(request.param), *flags))
            wire = stack.enter_context(server.connect())
            wire.server = server
            return wire
        yield start


@functools.cache
def lesson(name):
    done = mclab("lab", name, env={"LC_ALL": "C"})
    assert done.returncode == 0, done.stderr
    return done.stdout


def says(name, pattern):
    """The numbers that the pattern's groups match in the lesson, whatever its line breaks."""
    found = re.search(pattern, " ".join(lesson(name).split()))
    assert found, pattern
    return [int(group.replace(",", "")) for group in found.groups()]


def store(wire, key, size=1, ttl=0):
    reply = wire.ask(b"set %s 0 %d %d\r\n%s\r\n" % (key.encode(), ttl, size, b"v" * size))
    assert reply == b"STORED\r\n"


def fill(wire, prefix, count, size):
    """On a busy machine memcached may find no item to evict at first, and then we ask again."""
    def stored():
        wire.send(b"".join(b"ms %s %d\r\n%s\r\n" % (key, size, b"v" * size) for key in keys))
        keys[:] = [key for key in keys if wire.reader.readline() != b"HD\r\n"]
        return not keys

    for first in range(0, count, 50):
        keys = [f"{prefix}{number:05}".encode() for number in range(first, min(first + 50, count))]
        wait_until(stored, "room for the items")


def fetch(wire, prefix, count):
    return sum(wire.ask(f"mg {prefix}{number:05}") == b"HD\r\n" for number in range(count))


def in_segment(wire, segment):
    return sum(int(count) for name, count in wire.stats("items").items()
               if name.endswith(f":number_{segment}"))


def dialogue(name, part):
    """The requests that a part of a lesson shows, each with its reply."""
    text = re.split(r"^\W*\d+\. ", lesson(name), flags=re.M)[part]
    lines = re.findall(r"^  ([<>]) ?(.{0,36})", text, re.M)
    exchanges = []
    for index, (arrow, line) in enumerate(lines):
        if arrow == ">" and (index == 0 or lines[index - 1][0] == "<"):
            exchanges.append({">": b"", "<": b""})
        exchanges[-1][arrow] += line.rstrip().encode() + b"\r\n"
    assert exchanges
    return [(each[">"], each["<"]) for each in exchanges]


def assert_answers(wire, exchanges):
    for request, reply in exchanges:
        wire.send(request)
        assert wire.reader.read(len(reply)) == reply, request


def test_protocol_bytes(real):
    messages = []
    for arrow, digits in re.findall(r"^  ([<> ]) ((?:[0-9a-f]{2} )+)", lesson("protocol"), re.M):
        messages += [b""] * (arrow != " ")
        messages[-1] += bytes.fromhex(digits)
    assert len(messages) == 12
    text = real()
    with text.server.connect() as binary:
        for request, reply in zip(messages[::2], messages[1::2]):
            wire = binary if request[0] == 0x80 else text
            wire.send(request)
            answer = wire.reader.read(len(reply))
            if wire is binary:  # releases differ in their first CAS token
                answer, reply = answer[:16] + answer[24:], reply[:16] + reply[24:]
            assert answer.replace(b" t59", b" t60") == reply
    assert_answers(text, dialogue("protocol", 4))


def test_slabs_classes_waste_and_factors(real):
    wire = real()
    rows = re.findall(r"^ +(\d+) +(\d+) +(\d+) +(\d+) +\d+  #", lesson("slabs"), re.M)
    assert len(rows) == 4
    for key, (value, item, slab_class, chunk) in zip("abcd", rows):
        store(wire, key, int(value))
        assert f" cls={slab_class} size={item}\r\n".encode() in wire.ask(f"me {key}")
        assert wire.stats("slabs")[f"{slab_class}:chunk_size"] == chunk
    [claimed] = says("slabs", r"have claimed (\d+) MiB")
    assert wire.stats("slabs")["total_malloced"] == str(claimed << 20)
    assert says("slabs", r"(\d+) bytes of bookkeeping") == [int(item) - int(value) - len(key)]

    before = wire.stats("slabs")["1:free_chunks"]
    assert wire.ask("delete a") == b"DELETED\r\n"
    store(wire, "e")
    assert wire.stats("slabs")["1:free_chunks"] == before

    factors = re.findall(r"^ +(\d\.\d\d) +([\d,]+) +\d+% +(\d+)", lesson("slabs"), re.M)
    assert len(factors) == 3
    for factor, chunk, pages in factors:
        wire = real("-f", factor)
        fill(wire, "k", *says("slabs", r"The same ([\d,]+) values of ([\d,]+) bytes"))
        stats = {name.partition(":")[2]: value for name, value in wire.stats("slabs").items()}
        assert (stats["chunk_size"], stats["total_pages"]) == (chunk.replace(",", ""), pages)


@pytest.mark.parametrize("steps", ["get a, set f", "get a, get a, set f"])
def test_lru_victim(real, steps):
    wire = real("-m", 1, "-I", "512k")
    for key in "abcde":
        store(wire, key, 200_000)
    wait_until(lambda: in_segment(wire, "cold") >= 4, "memcached's background thread")
    for _ in range(steps.count("get")):
        assert wire.ask("mg a") == b"HD\r\n"
    wait_until(lambda: in_segment(wire, "warm") == steps.count("get") - 1, "the same thread")
    store(wire, "f", 200_000)
    victim = next(key for key in "abcde" if wire.ask(f"me {key}") == b"EN\r\n")
    assert re.search(f"^  {steps} +{victim} is evicted", lesson("lru"), re.M)


def test_lru_scan(real):
    def survivors(*flags):
        wire = real("-m", 4, *flags)
        fill(wire, "other:", 4096, 1000)
        fill(wire, "popular:", 600, 1000)
        fetch(wire, "popular:", 600)
        fetch(wire, "popular:", 600)
        fill(wire, "scan:", 10_000, 1000)
        left = fetch(wire, "popular:", 600)
        wire.server.stop()
        return left

    flat, segmented = says("lru", r"out: (\d+) of the popular .* WARM: (\d+) of the popular")
    assert survivors("-o", "no_lru_maintainer") == flat
    # The lesson's clock stands still. If memcached's ticks during the scan, WARM is suddenly much
    # older than COLD, and gives up its items. So that run is repeated.
    wait_until(lambda: survivors() >= 0.9 * segmented > flat, "a scan within one second")


def test_expiry_is_lazy_and_31_days_is_a_date(real):
    wire = real("-o", "no_lru_crawler")
    for key in "forever", "long", "short":
        store(wire, key)
    wait_until(lambda: in_segment(wire, "cold") == 3, "memcached's background thread")
    assert wire.ask("mg short T-1 u") == b"HD\r\n"  # it expires now, in its place
    looks = int(wire.stats()["lru_maintainer_juggles"])
    wait_until(lambda: int(wire.stats()["lru_maintainer_juggles"]) > looks + 1, "the same thread")
    assert says("expiry", r"still counts (\d+) items") == [int(wire.stats()["curr_items"])]
    assert wire.ask("get short") == b"END\r\n" and wire.stats()["curr_items"] == "2"
    adds = [each for part in (1, 2, 3) for each in dialogue("expiry", part) if b"add " in each[0]]
    assert len(adds) == 3
    assert_answers(wire, adds)
    assert_answers(wire, dialogue("expiry", 3)[:4])
    store(wire, "longer", ttl=int(wire.stats()["time"]) + 31 * DAY_S)
    assert 0 <= 31 * DAY_S - int(wire.ask("mg longer t")[4:]) < 60


def test_cas_refuses_a_late_writer_and_accepts_another_nodes_token(real):
    def token(wire):
        return int(wire.ask("gets likes", b"END\r\n").split()[4])

    first, second = real(), real()
    for wire in first, second:
        wire.ask(b"set likes 0 0 2\r\n10\r\n")
    seen = token(first)
    assert_answers(first, dialogue("cas", 1))
    assert first.ask(b"cas likes 0 0 2 %d\r\n11\r\n" % seen) == b"EXISTS\r\n"
    assert first.ask(b"cas likes 0 0 2 %d\r\n12\r\n" % token(first)) == b"STORED\r\n"
    assert second.ask(b"cas likes 0 0 2 %d\r\n11\r\n" % seen) == b"STORED\r\n"


def test_stampede_leases(real):
    wire = real()
    for part in 1, 2, 3:
        assert_answers(wire, dialogue("stampede", part))


def test_compression_fits_more(real):
    size, count, memory = says("compression", r"of ([\d,]+) bytes under (\d+) keys, .*? (\d+) MiB")
    [kept] = says("compression", r"(\d+) kept")
    [percent] = says("compression", r"That is (\d+)% of the page")
    for value_size, left in (size, kept), (size * percent // 100, count):
        wire = real("-m", memory)
        fill(wire, "page:", count, value_size)
        assert fetch(wire, "page:", count) == left


@pytest.mark.extended
def test_calcification_and_its_cure(real):
    def play():
        hits = 0
        for number in range(count):
            if wire.ask(f"mg large:{number}") == b"HD\r\n":
                hits += 1
            else:
                store(wire, f"large:{number}", size)
        return hits

    count, size = says("calcification", r"(\d+) large ones \(L\) of ([\d,]+) bytes")
    [moved] = says("calcification", r"(\d+) pages in all")
    assert real().stats("settings")["slab_automove"] == "1"
    wire = real("-m", 12, "-o", "slab_automove=0,slab_automove_window=3")
    fill(wire, "small:", 10_000, 1000)
    small_items = wire.stats()["curr_items"]
    assert [play() for _ in range(3)] == [0, 0, 0]
    assert fetch(wire, "small:", 10_000) == int(small_items)
    started = time.monotonic()
    assert wire.ask("slabs automove 1") == b"OK\r\n"
    wait_until(lambda: play() == count, "the page mover")
    assert moved <= int(wire.stats()["slabs_moved"]) <= time.monotonic() - started + 2

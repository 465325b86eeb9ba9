"""What mclabd has from releases after 1.6.18, beside one of them."""

import re

import pytest

from support.cache import store
from support.programs import Daemon, memcached_program

pytestmark = pytest.mark.extended
SET = "ms k 1 F7 T1000 E50|5|"


@pytest.fixture(scope="module")
def later():
    with Daemon(memcached_program("1.6.38")) as server:
        yield server


def answers(server, script):
    with server.connect() as wire:
        wire.ask(f"md k q|md z q|mn|{script}mn|".replace("|", "\r\n").encode(), b"MN\r\n")
        heard = wire.ask(b"", b"MN\r\n")
    return re.sub(rb" t(\d+)", lambda ttl: b" t%d" % round(int(ttl[1]), -2), heard)


@pytest.mark.parametrize("script", [
    f"{SET}md k x|mg k f t c s|",
    f"{SET}md k x F3 T500 E60|mg k f t c s|",
    f"{SET}md k x I E60|mg k f t c s|",
    f"{SET}md k x I F2 T500 E60|mg k f t c s|",
    f"{SET}md k x C1|md z x|md k x C50 q|mg k s|",
    f"{SET}ma k E0 c|mg z N0 E0 c|",
    f"{SET}md k I E0|mg k c|",
    f"{SET}md k x E0|mg k c|",
    f"{SET}ms k 2 ME s|ab|ms k 3 C1 s|abc|ms z 1 C1 s|a|ms z 2 MA s|ab|ms k 2 MA s|ab|",
    "ms k 1 MA N500 F4|a|mg k f t v|",
])
def test_meta_flags(later, mclabd, script):
    assert answers(mclabd(), script) == answers(later, script)


def test_watch_and_counts_of_deletions(later, mclabd):
    def log(server):
        with server.connect() as watcher, server.connect() as wire:
            wire.ask("stats reset")
            assert watcher.ask("watch deletions mutations") == b"OK\r\n"
            for line in "delete a", "md a", "md a I", "md a x", "md a x I", "md absent":
                store(wire, "a", b"xyz")
                wire.ask(line)
            wire.ask("ms last 1 MA N0\r\nx")
            lines = []
            while "key=last" not in "".join(lines):
                lines.append(watcher.reader.readline().decode())
            return ([line.split(" ", 2)[2] for line in lines if "type=deleted" in line],
                    re.search(r"cmd=\w+", lines[-1])[0], wire.stats()["delete_hits"])
    expected = log(later)
    assert len(expected[0]) == 3
    assert log(mclabd()) == expected


@pytest.mark.parametrize("flags, line", [
    (["-X"], "lru_crawler mgdump all"), (["-o", "slab_chunk_max=64"], "stats settings")])
def test_flags(mclabd, flags, line):
    def answer(server):
        with server.connect() as wire:
            return wire.stats("settings")["slab_chunk_max"] if "stats" in line else wire.ask(line)
    with Daemon(memcached_program("1.6.38"), *flags) as real:
        assert answer(mclabd(*flags)) == answer(real)

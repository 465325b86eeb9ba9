"""What mclabd says about memory holds for real memcached: classes, capacity and hit ratio."""

import itertools
import random

import pytest

from support.cache import figure, fill, store
from support.programs import MCLABD, Daemon, wait_until

SLAB_FIGURES = ("chunk_size", "chunks_per_page", "total_pages", "total_chunks", "used_chunks",
                "free_chunks", "cmd_set", "active_slabs", "total_malloced")


def on_both(flags, observe):
    results = []
    for program in (MCLABD, "memcached"):
        with Daemon(program, "-t", 1, *flags.split()) as server, server.connect() as wire:
            results.append(observe(wire))
    return results


def set_request(key, size, flags=0):
    return b"set %s %d 0 %d noreply\r\n%s\r\n" % (key, flags, size, b"v" * size)


def settle(wire):
    assert wire.ask("mn") == b"MN\r\n"


def memory_figures(wire):
    figures = {name: value for name, value in wire.stats("slabs").items()
               if name.split(":")[-1] in SLAB_FIGURES}
    figures.update((name, value) for name, value in wire.stats("items").items()
                   if name.endswith((":number", ":mem_requested")))
    totals = wire.stats()
    return {**figures, "items": int(totals["curr_items"]), "bytes": totals["bytes"]}


@pytest.mark.parametrize("flags", [
    "", "-C", "-f 1.07", "-f 2", "-f 1.01", "-n 5", "-n 1000", "-I 4m",
    "-o slab_chunk_max=16384", "-o slab_chunk_max=1048576", "-f 1.5 -n 77 -C -I 2m",
    "-o slab_sizes=48-100--109-5000-500000", "-o slab_sizes=96-300",
])
def test_items_land_in_the_same_classes(flags):
    def observe(wire):
        rng = random.Random(flags)
        for number in range(400):
            key = b"%d" % number + b"k" * rng.randrange(240)
            wire.send(set_request(key, int(2 ** rng.uniform(0, 20.5)), rng.randrange(2)))
        settle(wire)
        return memory_figures(wire)

    ours, theirs = on_both(f"-m 512 {flags}", observe)
    assert ours == theirs
    assert ours["items"] > 350


def test_slab_sizes_may_name_the_last_class(mclabd):
    """memcached then has two classes of that size, which hold together what ours does."""
    with mclabd("-o", "slab_sizes=1000-524288").connect() as wire:
        wire.send(set_request(b"k", 600_000))
        settle(wire)
        assert wire.stats("items")["items:2:number"] == "1"


@pytest.mark.parametrize("flags, size", [
    ("", 10), ("", 100), ("", 5000), ("", 400_000), ("", 600_000), ("-C", 36), ("-f 2", 300),
    ("-M", 1000), ("-o no_modern", 1000), ("-o no_modern", 350_000),
])
def test_as_many_items_fit(flags, size):
    def observe(wire):
        for start in range(0, 10_000_000 // (size + 60), 20):
            wire.send(b"".join(set_request(b"%07d" % n, size) for n in range(start, start + 20)))
        settle(wire)
        totals = wire.stats()
        assert int(totals["evictions"]) + int(totals["store_no_memory"]) > 0
        return int(totals["curr_items"]), wire.stats("slabs")["total_malloced"]

    ours, theirs = on_both(f"-m 6 {flags} -o slab_automove=0", observe)
    assert ours == theirs


@pytest.mark.parametrize("skew, scans", [(0.8, False), (1.0, False), (1.0, True)])
def test_the_hit_ratio_is_no_more_than_a_point_lower(skew, scans):
    """Cache-aside over 60,000 keys with Zipf popularity, of which about 7,000 fit."""
    weights = list(itertools.accumulate(1 / rank ** skew for rank in range(1, 60_001)))
    trace = random.Random(1).choices(range(len(weights)), cum_weights=weights, k=240_000)
    if scans:
        trace = [100_000 + at if at % 40_000 < 8000 else key for at, key in enumerate(trace)]

    def observe(wire):
        for start in range(0, len(trace), 50):
            if start == len(trace) // 4:
                wire.ask("stats reset")
            keys = [b"%d" % key for key in trace[start:start + 50]]
            lines = wire.ask(b"get " + b" ".join(keys) + b"\r\n", b"END\r\n").split(b"\r\n")
            found = {line.split()[1] for line in lines if line.startswith(b"VALUE")}
            wire.send(b"".join(set_request(key, 500) for key in keys if key not in found))
        totals = wire.stats()
        return 100 * int(totals["get_hits"]) / int(totals["cmd_get"])

    ours, theirs = on_both("-m 4", observe)
    print(f"hit ratio: mclabd {ours:.1f}%, memcached {theirs:.1f}%")
    assert 30 < theirs < 90
    assert ours >= theirs - 1


def test_dead_items_are_freed_without_a_request_for_them(either):
    with either().connect() as wire:
        fill(wire, 10, exptime=1)
        wait_until(lambda: figure(wire, "curr_items") == 0, "the items to go")
        assert figure(wire, "reclaimed") + figure(wire, "crawler_reclaimed") == 10
        store(wire, "key0")
        assert figure(wire, "get_expired") == 0


def test_the_flat_lru_frees_dead_items_before_it_allocates(either):
    with either("-o", "no_modern").connect() as wire:
        for key in fill(wire, 8):
            wire.ask(f"touch {key} -1")
        store(wire, "new")
        assert (figure(wire, "reclaimed"), figure(wire, "curr_items")) == (5, 4)

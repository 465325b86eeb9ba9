"""The commands that steer and list memory, beside memcached."""

from urllib.parse import unquote

import pytest

from support.cache import fields, figure, fill, listing, read_to_end, store
from support.programs import wait_until

CONVERSATION = """
stats nonsense; stats items extra; stats detail; stats detail nonsense; stats detail off
stats detail dump; stats cachedump; stats cachedump 1; stats cachedump x 1; stats cachedump 1 x
stats cachedump 63 1; stats cachedump 64 1; stats cachedump 0 0; stats cachedump -1 0
stats reset; stats reset extra; stats extstore; stats noreply; stats slabs; stats  sizes
stats sizes_enable; stats sizes; stats sizes_disable; slabs; slabs nonsense; slabs reassign
slabs reassign 1; slabs reassign 1 1; slabs reassign 1 2; slabs reassign -1 2; slabs reassign 0 2
slabs reassign 1 0; slabs reassign 50 2; slabs reassign 1 50; slabs reassign -2 1
slabs reassign x y; slabs reassign 1 2 3; slabs automove; slabs automove 0; slabs automove 2
slabs automove 3; slabs automove x; slabs automove 0 noreply; slabs automove ratio
slabs automove ratio 0.5; slabs automove ratio x; lru; lru nonsense; lru tune; lru tune 1 1 1
lru tune 10 25 0.1 2.5; lru tune 50 50 0.1 2; lru tune 10 10 0 2; lru tune 10 10 1 -1
lru tune x 1 1 1; lru mode; lru mode segmented; lru mode x; lru mode flat noreply; lru temp_ttl -1
lru temp_ttl 5; lru temp_ttl x; lru_crawler; lru_crawler nonsense; lru_crawler enable
lru_crawler enable x; lru_crawler crawl; lru_crawler metadump; lru_crawler sleep 5
lru_crawler sleep 1000001; lru_crawler sleep x; lru_crawler tocrawl 5; lru_crawler tocrawl x
cache_memlimit; cache_memlimit 7; cache_memlimit 8; cache_memlimit x; cache_memlimit 1000000001
cache_memlimit 100 noreply; cache_memlimit 99 x; cache_memlimit 100 x y; verbosity; verbosity 0
verbosity x; verbosity 0 noreply; verbosity noreply; verbosity 0 x y; verbosity -1; shutdown
watch nonsense; watch fetchers nonsense; STATS; statsx; extstore; watch nonsense noreply
stats detail off extra; stats detail dump extra; lru tune 10 25 1e-1 2E0; lru tune 10 25 1,5 2
slabs automove ratio .75
"""
CHANGED_SETTINGS = [
    "maxbytes", "slab_automove", "slab_automove_ratio", "lru_crawler", "lru_crawler_sleep",
    "lru_crawler_tocrawl", "lru_segmented", "hot_lru_pct", "warm_lru_pct", "hot_max_factor",
    "warm_max_factor", "temp_lru", "temporary_ttl", "track_sizes", "verbosity"]


def ask_crawler(wire, request):
    """The first line of the reply, once memcached's crawler thread is free."""
    def attempt():
        wire.send(request)
        line = wire.reader.readline()
        return not line.startswith(b"BUSY") and line
    return wait_until(attempt, "the crawler")


def metadump(wire, classes):
    lines = [ask_crawler(wire, f"lru_crawler metadump {classes}")]
    while lines[-1] != b"END\r\n":
        lines.append(wire.reader.readline())
    return {unquote(item.pop("key")): item for item in (fields(x.decode()) for x in lines[:-1])}


@pytest.mark.parametrize("flags", [[], ["-o", "no_modern", "-X", "-W", "-C"]])
def test_replies_equal_memcacheds(memcached, mclabd, flags):
    with memcached(*flags).connect() as real, mclabd(*flags).connect() as ours:
        for line in CONVERSATION.strip().replace("\n", "; ").split("; "):
            request = f"{line}\r\nmn"
            assert ours.ask(request, b"MN\r\n") == real.ask(request, b"MN\r\n"), line
        expected, settings = real.stats("settings"), ours.stats("settings")
    for name in CHANGED_SETTINGS:
        assert settings[name] == expected[name], name


def test_a_disabled_crawler_refuses_to_crawl(mclabd):
    """memcached gives these replies too, but not on every run: they race with its thread."""
    with mclabd().connect() as wire:
        assert wire.ask("lru_crawler disable") == b"OK\r\n"
        assert wire.ask("lru_crawler disable") == b"OK\r\n"
        assert wire.stats("settings")["lru_crawler"] == "no"
        assert wire.ask("lru_crawler crawl all") == b"CLIENT_ERROR lru crawler disabled\r\n"
        assert wire.ask("lru_crawler enable") == b"OK\r\n"
        assert wire.ask("lru_crawler crawl all") == b"OK\r\n"


def test_a_browsers_request_is_cut_off(either):
    server = either()
    with server.connect() as browser, server.connect() as wire:
        browser.send(b"POST / HTTP/1.1\r\n\r\nset k 0 0 1\r\nx\r\n")
        assert read_to_end(browser) == b""
        assert wire.ask("mg k") == b"EN\r\n"


@pytest.mark.parametrize("command", ["crawl", "metadump"])
@pytest.mark.parametrize("classes", ["0", "64", "1,x"])
def test_bad_classes(either, command, classes):
    with either().connect() as wire:
        reply = ask_crawler(wire, f"lru_crawler {command} {classes}")
    assert reply == b"BADCLASS invalid class id\r\n"


def test_crawl_frees_expired_items(either):
    with either("-o", "no_modern,lru_crawler").connect() as wire:
        fill(wire, 5, prefix="live")
        for key in fill(wire, 20, prefix="dead"):
            wire.ask(f"touch {key} -1")
        assert ask_crawler(wire, "lru_crawler crawl 1,2") == b"OK\r\n"
        wait_until(lambda: figure(wire, "crawler_reclaimed") == 20, "the crawl")
        assert figure(wire, "curr_items") == 5


def test_metadump(either):
    with either("-o", "no_lru_maintainer").connect() as wire:
        store(wire, "a:b/é~", exptime=4_000_000_000 // 2)
        store(wire, "larger", bytes(100))
        store(wire, "gone", exptime=-1)
        wire.ask("mg larger")
        now = figure(wire, "time")
        items = metadump(wire, "all")
        assert all(abs(int(item.pop("la")) - now) < 30 for item in items.values())
        assert items == {
            "a:b/é~": {"exp": "2000000000", "cas": "1", "fetch": "no", "cls": "1", "size": "67"},
            "larger": {"exp": "-1", "cas": "2", "fetch": "yes", "cls": "4", "size": "165"}}
        assert list(metadump(wire, "3,4")) == ["larger"]
        assert set(metadump(wire, "hash")) == set(items)


def test_mgdump_writes_requests_that_find_each_item(mclabd):
    with mclabd().connect() as wire:
        store(wire, "plain")
        assert wire.ask("ms YSBi 1 b\r\nx") == b"HD\r\n"
        requests = listing(wire, "lru_crawler mgdump all", b"EN\r\n")
        assert sorted(requests) == ["mg YSBi b", "mg plain"]
        assert [wire.ask(request) for request in requests] == [b"HD\r\n"] * 2


def test_cachedump_lists_newest_first(either):
    with either("-o", "no_modern").connect() as wire:
        store(wire, "first", b"1")
        store(wire, "second", b"22", exptime=2_000_000_000)
        store(wire, "other", bytes(500))
        lines = ["ITEM second [2 b; 2000000000 s]", "ITEM first [1 b; 0 s]"]
        assert listing(wire, "stats cachedump 1 0") == lines
        assert listing(wire, "stats cachedump 1 1") == lines[:1]


def test_cachedump_lists_every_live_item_and_no_other(mclabd):
    with mclabd("-o", "temporary_ttl=100").connect() as wire:
        store(wire, "flushed")
        wire.ask("flush_all")
        store(wire, "expired", exptime=-1)
        live = fill(wire, 100) + fill(wire, 3, prefix="brief", exptime=90)
        listed = [line.split()[1] for line in listing(wire, "stats cachedump 1 0")]
    assert sorted(listed) == sorted(live)


def test_long_listings_are_complete_and_keep_their_place_in_a_pipeline(mclabd):
    with mclabd().connect() as wire:
        store(wire, "in-another-class")
        keys = sorted(fill(wire, 20_000, prefix="k" * 200))
        slab_class = metadump(wire, "all")[keys[0]]["cls"]
        assert sorted(metadump(wire, slab_class)) == keys
        lines = listing(wire, f"stats cachedump {slab_class} 0\r\nmn", b"END\r\nMN\r\n")
        assert sorted(line.split()[1] for line in lines[:-1]) == keys
        assert len(listing(wire, f"stats cachedump {slab_class} 15000")) == 15_000


def test_reassign_moves_a_page(either):
    with either("-o", "slab_automove=0").connect() as wire:
        fill(wire, 25, bytes(100_000))
        source, = {name.split(":")[1] for name in wire.stats("items")}
        assert figure(wire, f"{source}:total_pages", "slabs") == 3
        assert wire.ask(f"slabs reassign {source} 5") == b"OK\r\n"
        wait_until(lambda: figure(wire, "slabs_moved") == 1, "the move")
        assert figure(wire, f"{source}:total_pages", "slabs") == 2
        assert figure(wire, "5:total_pages", "slabs") == 1


def test_eager_automove_gives_pages_to_a_class_that_evicts(either):
    with either("-m", 8).connect() as wire:
        fill(wire, 100, bytes(100_000))
        assert wire.ask("slabs automove 2") == b"OK\r\n"

        def has_moved():
            fill(wire, 30, bytes(50_000), prefix="other")
            return figure(wire, "slabs_moved") > 0
        wait_until(has_moved, "a page to move")


def test_memlimit_makes_room(either):
    with either("-m", 8, "-M").connect() as wire:
        value = bytes(100_000)
        fill(wire, 100, value)
        assert store(wire, "more", value).startswith(b"SERVER_ERROR out of memory")
        assert wire.ask("cache_memlimit 16") == b"OK\r\n"
        assert store(wire, "more", value) == b"STORED\r\n"
        assert figure(wire, "limit_maxbytes") == 16 << 20


def test_memlimit_names_its_limit(mclabd):
    with mclabd().connect() as wire:
        assert wire.ask("cache_memlimit 32001").endswith(b" more than 32000m\r\n")
        assert wire.ask("cache_memlimit 32000") == b"OK\r\n"


def test_flat_mode_uses_only_the_cold_segment(either):
    with either().connect() as wire:
        assert wire.ask("lru mode flat") == b"OK\r\n"
        fill(wire, 10)
        assert figure(wire, "items:1:number_cold", "items") == 10

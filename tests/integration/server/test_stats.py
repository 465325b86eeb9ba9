"""`stats` and `watch`, beside memcached."""

import re
import socket

import pytest

from support import packets
from support.cache import fields, figure, fill, listing, store
from support.programs import wait_until

WORK = [
    "set a:1 0 0 1\r\n5", "set a:2 7 100 200\r\n" + "x" * 200, "add a:1 0 0 1\r\nx",
    "replace b:1 0 0 1\r\nx", "append a:1 0 0 1\r\n0", "prepend a:1 0 0 1\r\n1", "get a:1 a:9 b:9",
    "gets a:2", "cas a:2 0 0 1 2\r\nx", "cas a:2 0 0 1 2\r\nx", "cas b:1 0 0 1 1\r\nx",
    "incr a:1 1000", "decr a:1 1", "incr b:1 1", "decr b:1 1", "incr a:2 1", "gat 0 a:1 b:2",
    "delete a:2", "delete a:2", "set gone 0 -1 1\r\nx", "get gone", "get no-prefix",
]
MORE_WORK = [
    "touch a:1 50", "touch b:1 50", "ms m 2\r\nhi", "mg m v", "mg n v", "md m", "md m", "ma a:1",
    "set huge 0 0 1100000\r\n" + "x" * 1_100_000, "flush_all", "get a:1", "set kept 0 0 1\r\nx",
]
COUNTED = """
curr_connections cmd_get cmd_set cmd_flush cmd_touch cmd_meta get_hits get_misses get_expired
get_flushed delete_misses delete_hits incr_misses incr_hits decr_misses decr_hits cas_misses
cas_hits cas_badval touch_hits touch_misses store_too_large store_no_memory bytes_read
limit_maxbytes threads bytes curr_items total_items evictions expired_unfetched""".split()


def work(wire, requests):
    for request in requests:
        wire.ask(request + "\r\nmn", b"MN\r\n")


def counted(wire):
    stats = wire.stats()
    return {name: stats[name] for name in COUNTED}


def test_the_same_work_gives_the_same_figures(memcached, mclabd):
    flags = "-o", "no_lru_maintainer"  # or its thread would reclaim items when it pleases
    with memcached(*flags).connect() as real, mclabd(*flags).connect() as ours:
        for requests in WORK, MORE_WORK, ["stats reset"], WORK[:8]:
            work(real, requests)
            work(ours, requests)
            assert counted(ours) == counted(real)
            assert ours.stats("slabs") == real.stats("slabs")


def test_traffic_is_counted_on_every_worker(either):
    server = either()
    with server.connect() as wire:
        wire.ask("stats reset")
        for _ in range(8):
            with server.connect() as other:
                other.ask("mn")
        wait_until(lambda: figure(wire, "curr_connections") == 1, "the closes")
        assert figure(wire, "total_connections") == 8
        reply = wire.ask("stats", b"END\r\n")
        written = int(re.search(rb"bytes_written (\d+)", reply)[1])
        assert figure(wire, "bytes_written") == written + len(reply)


def test_detail(either):
    with either().connect() as wire:
        store(wire, "before:1")
        assert wire.ask("stats detail on") == b"OK\r\n"
        work(wire, WORK)
        assert wire.ask("stats detail off") == b"OK\r\n"
        store(wire, "after:1")
        assert sorted(listing(wire, "stats detail dump")) == [
            "PREFIX a get 4 hit 3 set 7 del 2", "PREFIX b get 2 hit 0 set 2 del 0"]
        wire.ask("stats reset")
        assert listing(wire, "stats detail dump") == []


def test_sizes(either):
    with either("-o", "track_sizes").connect() as wire:
        fill(wire, 3, prefix="small")
        fill(wire, 2, bytes(1000), prefix="large")
        wire.ask("delete small0")
        assert wire.stats("sizes") == {"96": "2", "1088": "2"}


def test_conns(either):
    server = either()
    with server.connect() as other, server.connect() as wire:
        other.ask("mn")
        rows = {}
        for name, value in wire.stats("conns").items():
            rows.setdefault(name.split(":")[0], {})[name.split(":")[1]] = value
        rows = {row.pop("addr"): row for row in rows.values()}
        listener = f"tcp:{server.name}"
        mine, theirs = ("tcp:%s:%d" % x.socket.getsockname() for x in (wire, other))
    assert set(rows) == {listener, mine, theirs}
    assert all(int(row["secs_since_last_cmd"]) < 60 for row in rows.values())
    assert rows[listener]["state"] == "conn_listening"
    assert rows[mine]["state"] == "conn_parse_cmd"
    assert rows[mine]["listen_addr"] == rows[theirs]["listen_addr"] == listener


def binary_stats(wire, group):
    wire.send(packets.request(packets.Op.STAT, group))
    stats = {}
    while True:
        reply = packets.read_reply(wire.reader)
        if reply.status or not reply.key:
            return reply.status or stats
        stats[reply.key.decode()] = reply.value.decode()


def test_binary_has_the_same_groups(either):
    server = either()
    with server.connect() as text, server.connect() as binary:
        assert binary_stats(binary, b"detail on") == {}
        store(text, "a:1")
        for group in "", "settings", "items", "slabs":
            assert list(binary_stats(binary, group.encode())) == list(text.stats(group))
        assert binary_stats(binary, b"detail dump") == {
            "detailed": "PREFIX a get 0 hit 0 set 1 del 0\r\nEND\r\n"}
        assert binary_stats(binary, b"nonsense") == 1
        assert binary_stats(binary, b"reset") == {}
        assert figure(text, "cmd_set") == 0


def watch(server, topics):
    watcher = server.connect()
    assert watcher.ask(f"watch {topics}") == b"OK\r\n"
    return watcher


def events_until(watcher, key):
    """Up to the first event about `key`, without the fields that differ from run to run."""
    events = []
    while (event := fields(watcher.reader.readline().decode())).get("key") != key:
        assert re.fullmatch(r"\d+\.\d+", event.pop("ts")) and int(event.pop("gid")) > 0
        events.append([(name, "" if name in ("cfd", "la") else value)
                       for name, value in event.items()])
    return events


def test_fetches_and_mutations_read_as_memcacheds(memcached, mclabd):
    def log(server):
        with watch(server, "fetchers mutations") as watcher, server.connect() as wire:
            requests = [x.replace(" 100 ", " 0 ") for x in WORK if "gone" not in x]
            work(wire, requests + ["ms m 2\r\nhi", "mg m v", "mg new N0", "md m", "get last"])
            return events_until(watcher, "last")
    expected = log(memcached())
    assert len(expected) > 30
    assert log(mclabd()) == expected


@pytest.mark.parametrize("request_line", ["get k", "mg k", "touch k 5", "incr k 1", "delete k"])
@pytest.mark.parametrize("killer, status", [("touch k -1", "expired"), ("flush_all", "flushed")])
def test_a_miss_says_why(either, killer, status, request_line):
    server = either("-o", "no_modern")  # so that no thread frees the item first
    with watch(server, "fetchers") as watcher, server.connect() as wire:
        work(wire, ["set k 0 0 1\r\n1", killer, request_line, "get last"])
        assert dict(events_until(watcher, "last")[-1])["status"] == status


def test_a_store_that_has_already_expired_shows_no_time_left(mclabd):
    server = mclabd()
    with watch(server, "mutations") as watcher, server.connect() as wire:
        store(wire, "k", exptime=-1)
        assert fields(watcher.reader.readline().decode())["ttl"] == "0"


def test_a_watcher_gets_only_its_topics(either):
    server = either()
    with watch(server, "") as fetches, watch(server, "mutations") as stores, \
            server.connect() as wire:
        work(wire, ["get a", "set b 0 500 1\r\nx", MORE_WORK[8], "set last 0 0 1\r\nx"])
        assert {dict(event)["type"] for event in events_until(fetches, "last")} == {"item_get"}
        stored, refused = map(dict, events_until(stores, "last"))
    assert stored["key"] == "b" and stored["ttl"] in ("499", "500")
    assert (refused["key"], refused["status"]) == ("huge", "too_large")


def test_evictions(either):
    server = either("-m", 2, "-o", "no_lru_maintainer")
    with watch(server, "evictions") as watcher, server.connect() as wire:
        for i in range(8):
            store(wire, f"key{i}", bytes(300_000))
        assert events_until(watcher, "key1") == [[
            ("type", "eviction"), ("key", "key0"), ("fetch", "no"), ("ttl", "-1"), ("la", ""),
            ("clsid", "37"), ("size", "300000")]]


def test_connevents(either):
    server = either()
    with watch(server, "connevents") as watcher:
        with server.connect() as wire:
            wire.ask("mn")
            remote = f"rip=127.0.0.1 rport={wire.socket.getsockname()[1]} transport=tcp"
        opened, closed = (watcher.reader.readline().decode().split(" ", 2)[2] for _ in range(2))
    number = fields(opened)["cfd"]
    assert opened == f"type=conn_new {remote} cfd={number}\n"
    assert closed == f"type=conn_close {remote} reason=normal cfd={number}\n"


@pytest.mark.parametrize("last_words, reason", [
    pytest.param(b"quit\r\n", "normal", id="quit"),
    pytest.param(b"GET / HTTP/1.1\r\n", "error", id="browser"),
    pytest.param(b"x" * 3000, "error", id="long line"),
    pytest.param(packets.request(packets.Op.SET), "error", id="bad packet"),
])
def test_a_close_says_why(either, last_words, reason):
    server = either()
    with watch(server, "connevents") as watcher, server.connect() as wire:
        wire.send(last_words)
        _, closed = (fields(watcher.reader.readline().decode()) for _ in range(2))
    assert closed["reason"] == reason


def test_a_slow_watcher_loses_lines_and_learns_how_many(mclabd):
    server = mclabd("-o", "watcher_logbuf_size=4")
    with watch(server, "fetchers") as watcher, server.connect() as wire:
        watcher.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)

        def has_skipped():
            wire.ask("get" + (" " + "k" * 200) * 1000, b"END\r\n")
            return figure(wire, "log_watcher_skipped")
        skipped = wait_until(has_skipped, "a full backlog")
        sent = figure(wire, "log_watcher_sent")
        assert sent + skipped == figure(wire, "log_worker_written") == figure(wire, "cmd_get")
        while sent or skipped:
            line = fields(watcher.reader.readline().decode())
            skipped -= int(line.get("skipped", 0))
            sent -= "key" in line
        wire.ask("get last")
        assert events_until(watcher, "last") == []


def test_twenty_watchers_at_most(either):
    server = either()
    watchers = [watch(server, "") for _ in range(20)]
    with server.connect() as wire:
        wait_until(lambda: figure(wire, "log_watchers") == 20, "the watchers to be counted")
        assert wire.ask("watch") == b"WATCHER_TOO_MANY log watcher limit reached\r\n"
        for watcher in watchers:
            watcher.close()
        wait_until(lambda: figure(wire, "log_watchers") == 0, "the watchers to leave")

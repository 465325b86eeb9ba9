"""Bad and unusual input gets the answer that memcached gives it."""

import struct

import pytest

from support.packets import Op, replies, request
from support.transcript import comparable, transcript

LONG = "k" * 251
SET = "set k 0 0 1|5|"
TOO_LARGE = 1 << 20
FLAGS = "c f h k l O t u v L P T1000 R1 I F1 D1 J1"

# A | stands for CRLF.
LINES = [
    "|bogus|GET k|get|gat|gat 10|gat x k|  get   k  |get k\nget\tk|",
    "foo HTTP/1.1|mn|", "mn|quit|mn|",
    f"{SET}get k\0junk|get\0 k|set k\0 0 0 1|a|get k\r|",
    f"get k {LONG}|mn|",
    f"set {LONG} 0 0 1|a|incr {LONG} 1|touch {LONG} 0|delete {LONG}|delete {LONG} 5|mg {LONG}|"
    f"ms {LONG} 1|a|md {LONG}|ma {LONG}|me {LONG}|",
    "set k 0 0|set k 0 0 -1|set k x 0 1|a|set k 0 0 1 x|a|set k 0 0 noreply|a|cas k 0 0 1|a|",
    "set k 4294967297 4294968296 4294967297|a|mg k f t v|set k 0 2147483648 1|a|get k|",
    "set k 0 0 2|abcde|set k 0 0 5|abc|xyz|set k 0 0 1 noreply|ab|set k 0 0 1\na\nget k|mn|",
    f"set k 0 0 600000|{'v' * 600000}xx|get k|",
    f"{SET}incr k|incr k x|incr k -1|incr k 18446744073709551616|incr k noreply|incr k 1 x|",
    f"{SET}incr k 18446744073709551615|set k 0 0 7| +12 ab|incr k 1|set k 0 0 0||decr k 1|",
    f"{SET}delete noreply|delete k 5|delete k 0 0|delete k noreply 0|delete k 0 noreply|get k|",
    f"{SET}flush_all x|flush_all 1 2 3|flush_all noreply 0|get k|flush_all -1|get k|",
    *(f"{SET}{line} {TOO_LARGE}{rest}|{'v' * TOO_LARGE}|get k|" for line, rest in [
        ("set k 0 0", ""), ("set k 0 0", " noreply"), ("replace k 0 0", ""), ("cas k 0 0", " 1"),
        ("ms k", " ME q")]),
    f"set k 0 0 1048516|{'v' * 1048516}|append k 0 0 1|v|mg k s|",
    "mg|ms|md|ma|me|mn x|mx k|ms k|ms k -1|ms k 1x|",
    "mg k Y|mg k v v|mg k \x80|mg k T|mg k Fx|mg k Dx Fx|mg k Jx|mg k MAB|mg k Tx Y|mg k S1|",
    "ms k 1 Y|a|ms k 1 MZ|a|ms k 1 M|a|ms k 1 Cx q|a|md k Y|md k Tx|ma k k k|ma k MZ|",
    f"{SET}mg k {FLAGS}|mg k {FLAGS} q|md k {FLAGS} q|ma k {FLAGS} q|ms k 1 {FLAGS}|a|",
    f"{SET}mg k O{'o' * 31}|mg k O{'o' * 32}|ms k 1 O{'o' * 32}|a|md k O{'o' * 32}|get k|",
    f"{SET}mg ! b|mg aw b|mg a!w== b k|mg aw==aw== b k|mg a=== b|md ! b|me ! b|me aw== x b|",
    f"mg k{' ' * 15000}v|",
    f"{SET}get{' k absent' * 30000}|gets{' k' * 2000}|",
]

STORE = request(Op.SET, b"k", bytes(8), b"5")
GET, NOOP = request(Op.GET, b"k"), request(Op.NOOP)
PACKETS = [
    request(Op.GET) + NOOP,
    request(Op.GET, LONG.encode()) + NOOP,
    request(Op.GET, b"k", value=b"x") + NOOP,
    request(Op.SET, b"k") + NOOP,
    request(Op.SET, b"k", bytes(8), body_size=3) + NOOP,
    request(Op.APPEND, b"k", bytes(8)) + NOOP,
    request(Op.INCR, b"k", bytes(20), b"x") + NOOP,
    request(Op.DELETE, b"k", bytes(4)) + NOOP,
    request(Op.FLUSH, extras=bytes(8)) + NOOP,
    request(Op.QUITQ, b"k") + NOOP,
    request(Op.QUIT) + NOOP,
    request(Op.STAT, b"bogus") + request(Op.STAT, b"reset") + request(Op.STAT, extras=bytes(4)),
    request(0x7F, value=b"abc") + NOOP + request(0x7F, b"k" * 24) + NOOP + NOOP,
    request(Op.SASL_LIST) + request(Op.SASL_AUTH, b"PLAIN", value=b"\0a\0b") + NOOP,
    STORE + request(Op.TOUCH, b"k", bytes(4), NOOP) + NOOP,
    NOOP + b"get k\r\n" * 5,
    request(Op.SET, b"a b\r\n\0", bytes(8)) + request(Op.GETK, b"a b\r\n\0"),
    STORE + request(Op.FLUSHQ, extras=b"\xff" * 4) + GET + request(Op.FLUSH) + GET,
    *(STORE + request(opcode, b"k", extras, bytes(TOO_LARGE)) + GET
      for opcode, extras in [(Op.SETQ, bytes(8)), (Op.ADD, bytes(8)), (Op.APPEND, b"")]),
]


def from_lines(text):
    return text.replace("|", "\r\n").encode("latin-1")


def assert_same(real, ours, scripts):
    for script in scripts:
        expected = comparable(real, script)
        assert comparable(ours, script) == expected, repr(script[:200])
        for server in (real, ours):
            transcript(server, b"delete k\r\n")


@pytest.mark.parametrize("scripts", [[*map(from_lines, LINES)], PACKETS], ids=["lines", "packets"])
def test_unusual_input(memcached, mclabd, scripts):
    assert_same(memcached(), mclabd(), scripts)


@pytest.mark.parametrize("flags, scripts", [
    (["-F"], [from_lines(f"{SET}flush_all|flush_all noreply|get k|"), request(Op.FLUSHQ)]),
    (["-B", "ascii"], [NOOP + b"\r\nquit\r\n"]),
    (["-B", "binary"], [b"get k\r\n" * 5, STORE + GET]),
    (["-I", "1024"], [from_lines(f"{SET}set k 0 0 1000|{'v' * 1000}|get k|")]),
], ids=lambda value: " ".join(value) if isinstance(value[0], str) else "")
def test_flags_that_change_replies(memcached, mclabd, flags, scripts):
    chunks = ["-o", "slab_chunk_max=1024"] if "-I" in flags else []
    assert_same(memcached(*flags, *chunks), mclabd(*flags, *chunks), scripts)


def test_full_memory_without_evictions(memcached, mclabd):
    fill = "".join(f"set {i:05} 0 0 1 noreply|9|" for i in range(25000))
    counter = struct.pack(">QQI", 1, 0, 0)
    assert_same(memcached("-M", "-m", 2), mclabd("-M", "-m", 2), [
        from_lines(fill + "set a 0 0 1|a|ms a 1|a|mg a N0|ma a N0|incr 00001 1|ma 00002|"
                          "append 00003 0 0 1|a|"),
        request(Op.ADD, b"a", bytes(8)) + request(Op.INCR, b"a", counter) +
        request(Op.INCR, b"00004", counter) + request(Op.APPEND, b"00005", value=b"a"),
    ])


def test_binary_version_and_stats_agree_with_text(mclabd):
    server = mclabd()
    version, *stats, end = replies(transcript(server, request(Op.VERSION) + request(Op.STAT)))
    with server.connect() as wire:
        assert wire.ask("version") == b"VERSION %s\r\n" % version.value
        assert [stat.key.decode() for stat in stats] == list(wire.stats())
    assert (end.key, end.value) == (b"", b"")

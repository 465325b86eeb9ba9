"""Seeded random scripts, some of them damaged, go to memcached and mclabd. Both must say the same,
and end with the same counters. MCLAB_SEEDS=200 tries more seeds."""

import base64
import os
import random
import re
import struct

import pytest

from support import packets
from support.packets import Op
from support.transcript import comparable, transcript

SEEDS = range(int(os.environ.get("MCLAB_SEEDS", 3)))
SCRIPTS = 150
KEYS = [b"k", b"other", b"n" * 180]
# memcached looks past the end of a counter for a minus sign, so no stored byte is one.
VALUES = [b"", b"0", b"7", b"99", b"1000", b"12 x", b"text", b"a\r\nb", b"v" * 3000, b"w" * 20000]
TTLS = [0, 0, 0, 1000, 5000, 2592000, 2592001, -1]
ODD_WORDS = [b"0", b"3", b"-1", b"+2", b"y", b"noreply", b"k", b"q", b"T", b"Fx", b"MZ", b"b",
             b"18446744073709551616", b"4294968296", b"\x80", b"a\tb", b"v\0"]
COUNTERS = re.compile(r"cmd_(get|touch|meta)|(get|touch|delete|incr|decr|cas)_"
                      r"(hits|misses|badval)|total_items")


class Scripts:
    """Makes requests. `token` is a recent CAS number, so that guesses near it are often right."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.token = 1

    def cas(self):
        return max(0, self.token + self.random.randint(-3, 2))

    def line(self, *words, value=None):
        words = [w if isinstance(w, bytes) else str(w).encode() for w in words if w != ""]
        if len(words) > 1 and self.random.random() < 0.1:
            at = self.random.randrange(1, len(words))
            odd = self.pick(ODD_WORDS)
            words[at:at + 1] = self.pick([[], [odd], [words[at], odd], [words[at]] * 2])
        # memcached pads a counter in place only if no unsent reply holds it. A get sends them.
        sync = b"get sync\r\n" if words[0] in (b"incr", b"decr", b"ma") else b""
        return sync + b" ".join(words) + b"\r\n" + (b"" if value is None else value + b"\r\n")

    def text(self):
        key, value, ttl = self.pick(KEYS), self.pick(VALUES[:-2]), self.pick(TTLS)
        flags, quiet = self.pick([0, 1, 2**32 - 1]), self.pick(["", "", "noreply"])
        keys = self.random.choices(KEYS, k=self.random.randint(1, 3))
        store = self.pick(["set", "set", "add", "replace", "append", "prepend"])
        return self.pick([
            *[lambda: self.line(store, key, flags, ttl, len(value), quiet, value=value)] * 3,
            lambda: self.line("cas", key, flags, ttl, len(value), self.cas(), quiet, value=value),
            lambda: self.line(self.pick(["get", "gets"]), *keys),
            lambda: self.line(self.pick(["gat", "gats"]), ttl, *keys),
            lambda: self.line(self.pick(["incr", "decr"]), key, self.pick([1, 95, 10**9]), quiet),
            lambda: self.line("touch", key, ttl, quiet),
            lambda: self.line("delete", key, quiet),
        ])()

    def meta(self):
        verb = self.pick(["ms", "ms", "ms", "mg", "mg", "mg", "md", "ma", "ma", "me"])
        # ms N, ms s and mg C are left out: mclabd gives them the meaning of later releases.
        offered = {"ms": "bckqCFILMOPT", "mg": "bcfhklqstuvLNOPRT", "md": "bkqCIOT",
                   "ma": "bckqtvCDJMNOT", "me": "b"}[verb]
        letters = self.random.sample(offered, self.random.randint(0, min(len(offered), 6)))
        tokens = {"C": self.cas(), "F": 9, "D": self.pick([1, 95]), "J": 99, "O": "o" * 31,
                  "T": self.pick(TTLS), "N": self.pick(TTLS), "R": self.pick([500, 3000]),
                  "M": self.pick("SEAPR" if verb == "ms" else "ID+-")}
        key, value = self.pick(KEYS), self.pick(VALUES[:-2]) if verb == "ms" else None
        return self.line(verb, base64.b64encode(key) if "b" in letters else key,
                         "" if value is None else len(value),
                         *(f"{letter}{tokens.get(letter, '')}" for letter in letters), value=value)

    def mixed(self):
        return self.pick([self.text, self.meta])()

    def binary(self):
        ttl = struct.pack(">i", self.pick(TTLS))
        names, extras, value = self.pick([
            *[("SET SET ADD REPLACE", struct.pack(">I", self.pick([0, 9])) + ttl, True)] * 2,
            ("APPEND PREPEND", b"", True),
            ("GET GETK", b"", False),
            ("GAT GATK TOUCH", ttl, False),
            ("INCR DECR", struct.pack(">QQ", self.pick([1, 95]), 99) + ttl, False),
            ("DELETE", b"", False),
        ])
        name = self.pick(names.split())
        opcode = Op[name + "Q" * (name != "TOUCH" and self.random.random() < 0.3)]
        sync = packets.request(Op.NOOP) if name in ("INCR", "DECR") else b""
        return sync + packets.request(
            opcode, self.pick(KEYS), extras, self.pick(VALUES) if value else b"",
            cas=self.pick([0, 0, self.cas()]), opaque=self.random.getrandbits(32))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["text", "meta", "mixed", "binary"])
def test_same_replies_and_counters(memcached, mclabd, kind, seed):
    # Without its background threads, memcached answers the same on every run.
    flags = ["-t", 1, "-o", "no_lru_maintainer,no_lru_crawler"] + ["-C"] * (seed % 3 == 2)
    real, ours = memcached(*flags), mclabd(*flags)
    scripts = Scripts(seed)
    for _ in range(SCRIPTS):
        script = b"".join(getattr(scripts, kind)() for _ in range(8))
        assert comparable(ours, script) == comparable(real, script), repr(script)
        tokens = [transcript(server, b"ms token 0 c\r\n\r\n") for server in (ours, real)]
        assert tokens[0] == tokens[1], repr(script)
        scripts.token = int(tokens[0][len(b"HD c"):])

    with real.connect() as one, ours.connect() as other:
        expected = {name: n for name, n in one.stats().items() if COUNTERS.fullmatch(name)}
        counted = other.stats()
    if kind == "binary":
        del expected["delete_misses"]  # memcached counts a wrong CAS there only for md
    assert int(expected["total_items"]) > SCRIPTS
    assert {name: counted[name] for name in expected} == expected

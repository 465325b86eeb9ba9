"""Values and placement, shared with other clients through real memcached."""

import re
import socket
import subprocess
from pathlib import Path

import memcache
import pylibmc
import pytest

import mclab
from support.programs import DEADLINE_S, ROOT, require

TEXT = "".join(f"ligne {i} é😀\n" for i in range(5000))


def stored_as(server, key):
    """The flags, and whether the value is smaller than TEXT."""
    with server.connect() as wire:
        flags, size = re.fullmatch(rb"HD f(\d+) s(\d+)\r\n", wire.ask(f"mg {key} f s")).groups()
    return int(flags), int(size) < len(TEXT)


@pytest.mark.parametrize("peer", [memcache.Client, pylibmc.Client])
@pytest.mark.parametrize("value", [TEXT, TEXT.encode(), "short", -42],
                         ids=["text", "bytes", "short", "integer"])
def test_python_clients_both_ways(memcached, peer, value):
    server = memcached()
    theirs = peer([server.name])
    with mclab.Client(server.name, compression="zlib") as ours:
        ours.set("ours", value)
        assert theirs.set("theirs", value, min_compress_len=1000)
        assert theirs.get("ours") == ours.get("theirs") == value
    with mclab.Client(server.name, compression="gzip") as ours:
        assert ours.get("theirs") == value
    theirs.disconnect_all()
    for key in "ours", "theirs":
        assert bool(stored_as(server, key)[0] & 8) == (value in (TEXT, TEXT.encode()))


@pytest.mark.extended
def test_spymemcached_both_ways(memcached):
    server = memcached()
    source = Path(__file__).parent / "peers" / "SpyValues.java"
    with mclab.Client(server.name, compression="gzip") as ours:
        ours.set("ours", TEXT)
        java = subprocess.run(
            [require("java"), "-cp", "/usr/share/java/spymemcached.jar", source, str(server.port)],
            input=TEXT[::-1].encode(), capture_output=True, timeout=4 * DEADLINE_S)
        assert (java.returncode, java.stdout) == (0, TEXT.encode()), java.stderr
        assert ours.get("theirs") == TEXT[::-1].encode()
    with mclab.Client(server.name, compression="zlib") as ours:
        assert ours.get("theirs") == TEXT[::-1].encode()
    assert stored_as(server, "ours") == (16 | 2, True)
    assert stored_as(server, "theirs") == (2, True)


def test_a_value_that_only_claims_to_be_compressed_is_an_error(memcached):
    server = memcached()
    with server.connect() as wire, mclab.Client(server.name, compression="gzip") as ours:
        wire.ask("set k 2 0 5\r\nhello")
        with pytest.raises(mclab.Error, match="corrupt"):
            ours.get("k")


@pytest.mark.parametrize("compression", ["gzip", "zlib"])
def test_a_client_without_compression_says_what_it_needs(memcached, compression):
    server = memcached()
    with mclab.Client(server.name, compression=compression) as writer:
        writer.set("k", TEXT.encode())
    with mclab.Client(server.name) as reader:
        with pytest.raises(mclab.CorruptError, match="turn compression on"):
            reader.get("k")


def test_ketama_fails_over_as_libmemcached_ejects(memcached):
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        names = [memcached().name for _ in range(3)] + ["127.0.0.1:%d" % dead.getsockname()[1]]
        servers = [f"{name}:{weight}" for name, weight in zip(names, (1, 5, 2, 7))]
        theirs = pylibmc.Client(servers, behaviors={
            "ketama_weighted": True, "remove_failed": 1, "failure_limit": 1, "retry_timeout": 600,
            "dead_timeout": 600})
        values = {f"key:{i}": i for i in range(500)}
        with mclab.Client(servers, placement="ketama", no_failback=True) as ours:
            for client in ours, theirs:  # each finds the dead node
                for key in values:
                    try:
                        client.get(key)
                    except pylibmc.Error:
                        pass
            for key, value in values.items():
                ours.set(key, value)
            assert theirs.get_multi(list(values)) == values


def test_the_documented_file_routes_keys_as_described(tmp_path):
    example = re.search(r"```ini\n(.*?)```", (ROOT / "docs/configuration.md").read_text(), re.S)[1]
    (tmp_path / "cache.ini").write_text(example, "utf-16")
    with mclab.Client(config=tmp_path / "cache.ini") as client:
        assert [client.locate(key).pool for key in ("Sns.UserLogs.7", "audit:1", "Sns.User")] == [
            "logs", "logs", "main"]

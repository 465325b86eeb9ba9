"""Each verb of `mclab ctl`, judged by what a socket sees afterwards."""

import http.server
import json
import os
import re
import socket
import threading

import pytest

from support.up import mclab


def rows(table):
    """A printed table as dictionaries."""
    heading, *lines = table.split("\n\n")[0].splitlines()
    names = heading.lower().split()
    return [dict(zip(names, line.split(None, len(names) - 1))) for line in lines]


def is_refused(up, node):
    try:
        up.fetch(node, b"k")
    except ConnectionError:
        return True
    return False


def test_a_partition_keeps_the_data(up):
    up.store(0, b"k", b"v")
    assert up.ctl("partition", 0) == ""
    assert is_refused(up, 0) and not is_refused(up, 1)
    assert [row["state"] for row in rows(up.ctl("status"))] == ["partitioned", "up", "up"]
    up.ctl("heal", "all")
    assert up.fetch(0, b"k") == b"v"


def test_the_wrong_cure_names_the_right_one(up):
    up.ctl("kill", 0)
    up.ctl("pause", 1)
    up.ctl("partition", 2)
    assert up.ctl("resume", 2) == "node 2 is still partitioned: heal it to bring it back\n"
    assert up.ctl("heal", "all").splitlines() == [
        "node 0 is still killed: restart it to bring it back",
        "node 1 is still paused: resume it to bring it back"]
    assert up.ctl("resume", 1) == ""


def test_a_restart_loses_the_data_and_counts_cas_from_one(up):
    up.ctl("next-cas", 0, 2**64 - 2)
    up.store(0, b"k", b"v")
    assert rows(up.ctl("peek", "k"))[0]["cas"] == str(2**64 - 2)
    assert "set" in up.ctl("history") and str(2**64 - 2) in up.ctl("history", "--json")
    up.ctl("kill", 0)
    assert is_refused(up, 0)
    up.ctl("restart", 0)
    assert up.fetch(0, b"k") is None
    up.store(0, b"k", b"v")
    assert rows(up.ctl("peek", "k"))[0]["cas"] == "1"


def test_what_a_paused_node_was_sent_runs_on_resume(up):
    up.ctl("pause", 0)
    with up.connect(0) as wire:
        wire.send(b"set k 0 0 1\r\nv\r\n")
        assert up.ctl("holders", "k") == ""
        up.ctl("resume", 0)
        assert wire.reader.readline() == b"STORED\r\n"
    assert up.ctl("holders", "k") == "0\n"


def test_a_black_hole_loses_what_is_sent(up):
    with up.connect(0) as wire:
        wire.ask("version")
        up.ctl("blackhole", 0)
        wire.send(b"set k 0 0 1\r\nv\r\n")
        up.ctl("heal", 0)
    assert up.fetch(0, b"k") is None


def test_nodes_come_and_go_until_a_reset(up):
    added, = rows(up.ctl("add"))
    up.addresses.append(("127.0.0.1", int(added["address"].split(":")[1])))
    up.store(3, b"k", b"v")
    up.ctl("remove", 1)
    assert [row["id"] for row in rows(up.ctl("status"))] == ["0", "2", "3"]
    assert "removed" in up.ctl("heal", 1, code=1)
    assert "remove" in up.ctl("history", "--node", 1)
    up.ctl("reset")
    assert [row["address"] for row in rows(up.ctl("status"))] == up.names
    assert up.ctl("keys") == up.ctl("history") == ""


def test_clocks(up):
    for node in range(3):
        up.store(node, b"k", b"v", ttl=60)
    up.ctl("skew", 1, -30)
    up.ctl("skew", 2, 1)
    up.ctl("advance", 59.5)
    assert [up.fetch(node, b"k") for node in range(3)] == [b"v", b"v", None]
    up.ctl("advance", 0.5)
    assert [up.fetch(node, b"k") for node in range(3)] == [None, b"v", None]
    up.ctl("unfreeze")
    assert "running" in up.ctl("status")
    up.ctl("freeze")
    assert "frozen" in up.ctl("status")


def test_a_command_fault_strikes_as_often_as_it_is_told(up):
    number = up.ctl("fault", "error", "all", "--command", "set", "--key", "user:*", "--count", 2,
                    "--message", "no room")
    with up.connect(0) as wire:
        replies = [wire.ask(b"set %s 0 0 1\r\nv\r\n" % key)
                   for key in (b"other", b"user:1", b"user:2", b"user:3")]
    assert replies == [b"STORED\r\n", *[b"SERVER_ERROR no room\r\n"] * 2, b"STORED\r\n"]
    fault, = rows(up.ctl("faults"))
    assert (fault["id"], fault["node"], fault["strikes"]) == (number.strip(), "all", "2")
    up.ctl("unfault", number.strip())
    assert up.ctl("faults") == ""


def test_a_link_fault_holds_a_reply_until_it_is_cleared(up):
    up.ctl("fault", "latency", 0, "--delay-ms", 3_600_000, "--probability", 1)
    with up.connect(0) as wire:
        wire.send(b"set k 0 0 1\r\nv\r\n")
        assert "stored" in up.ctl("wait", "--kind", "store", "--key", "k")
        with pytest.raises(BlockingIOError), wire.socket.dup() as same:
            same.setblocking(False)
            same.recv(1)
        up.ctl("clear", "--node", 0)
        assert wire.reader.readline() == b"STORED\r\n"


@pytest.mark.linux_calls
def test_one_process_is_cut_off(up):
    up.ctl("fault", "partition", 0, "--pid", os.getpid())
    with pytest.raises((ConnectionError, AssertionError)):
        up.fetch(0, b"k")
    assert mclab("shell", "--servers", up.names[0], input="get k\n").stdout == "miss\n"


def test_why_tells_what_became_of_a_key(up):
    up.store(0, b"old", b"v", ttl=5)
    up.store(1, b"gone", b"v")
    up.ctl("advance", 5)
    up.ctl("evict", "gone")
    assert up.fetch(1, b"gone") is None
    assert "expired" in up.ctl("why", "old")
    assert json.loads(up.ctl("--json", "why", "gone"))["verdict"] == "evicted"


def test_check_explains_and_export_keeps(up):
    assert json.loads(up.ctl("check", "--json"))["anomalies"] == []
    up.make_stale_read()
    assert re.search(r"stale-read.*partition.*heal", up.ctl("check", code=1), re.DOTALL)
    lines = [json.loads(line) for line in up.ctl("export").splitlines()]
    assert [line["name"] for line in lines if "sequence" in line] == [
        "set", "partition", "set", "heal", "get"]


def test_memory_is_shown(up):
    for key in b"a", b"b", b"c":
        up.store(0, key, b"v")
    slab, = rows(up.ctl("slabs", 0))
    assert (slab["class"], slab["chunk_size"], slab["items"]) == ("1", "96", "3")
    assert rows(up.ctl("pages", 0))[0]["live"] == "3"
    assert {row.get("key") for row in rows(up.ctl("chunks", 0, 0))} >= {"a", "b", "c"}
    assert [row["key"] for row in rows(up.ctl("lru", 0))] == ["c", "b", "a"]
    assert [row["key"] for row in rows(up.ctl("lru", 0, "--oldest"))] == ["a", "b", "c"]
    assert "--cursor 0-" in up.ctl("keys", "--limit", 2)
    assert len(rows(up.ctl("keyspace", "--placement", "ketama"))) == 3
    assert up.ctl("verify") == ""


def test_no_byte_reaches_the_terminal_raw(up):
    key, value = b"\x1b[2J\xff\xc2\x9b\\", "\x1b]0;title\x07\u202e\x9b".encode()
    up.make_stale_read(key)
    up.store(0, key, value)
    up.ctl("fault", "miss", 2, "--key", key[1:-1])
    for words in (["keys"], ["peek", key], ["why", key], ["history"], ["lru", 0], ["chunks", 0, 0],
                  ["status"], ["send", 0, b"get " + key], ["check"], ["export"]):
        code = int(words == ["check"])
        shown, as_json = up.ctl(*words, code=code), up.ctl(*words, "--json", code=code)
        assert "x9b" in shown, words
        assert (shown + as_json).replace("\n", "").isprintable(), words
    assert rows(up.ctl("keys"))[0]["key"] == r"\x1b[2J\xff\xc2\x9b\\"


@pytest.mark.parametrize("words, code, cause", [
    ([], 2, "verb"),
    (["explode"], 2, "explode"),
    (["partition"], 2, "'node' is missing"),
    (["partition", "one"], 2, "not 'one'"),
    (["partition", "-1"], 2, "not '-1'"),
    (["partition", "0", "1"], 2, "unexpected '1'"),
    (["partition", "3"], 1, "node 3"),
    (["advance", "-5"], 2, "not '-5'"),
    (["advance", "nan"], 2, "not 'nan'"),
    (["fault", "gremlins", "0"], 2, "latency"),
    (["fault", "latency", "0"], 2, "delay_ms"),
    (["send", "0", "set k 0 0 5", "ab"], 2, "shorter than its stated size"),
    (["keyspace", "--placement", "\x1b[2J"], 2, r"\x1b[2J"),
    (["evict", "absent"], 1, "no such key"),
    (["why", "k" * 251], 2, "250"),
    (["wait", "--timeout", "0"], 1, "nothing matched"),
])
def test_a_mistake_gets_its_cause(up, words, code, cause):
    assert cause in up.ctl(*words, code=code)


def test_every_verb_has_help(up):
    overview = up.ctl("--help")
    for route in up.get("/v1")["routes"]:
        assert f"\n  {route['verb']} " in overview
        text = up.ctl(route["verb"], "--help")
        for field in route["fields"]:
            name = field["name"]
            assert (name.upper() if field["required"] else "--" + name.replace("_", "-")) in text


def test_the_address_may_be_typed_loosely_and_no_proxy_is_used(up):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        name = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        env = {"http_proxy": name, "ALL_PROXY": name, "no_proxy": "", "NO_PROXY": ""}
        for address in up.url + "/", f" localhost:{up.port}\r":
            assert mclab("ctl", "status", "--control", address, env=env).returncode == 0


def test_nothing_listening_is_a_failure_that_names_the_address():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        result = mclab("ctl", "check", env={"MCLAB_CONTROL": url})
    assert result.returncode == 1 and url in result.stderr and "mclab up" in result.stderr


def test_another_web_server_is_not_taken_for_a_cluster():
    class Agreeable(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: application/json\r\n\r\n{}")

    with http.server.HTTPServer(("127.0.0.1", 0), Agreeable) as server:
        thread = threading.Thread(target=server.handle_request, daemon=True)
        thread.start()
        result = mclab("ctl", "check", "--control", f"127.0.0.1:{server.server_port}")
    assert result.returncode == 1 and "not mclab" in result.stderr

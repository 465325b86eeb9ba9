"""`mclab shell`, the C example and the client's benchmarks, as a user runs them."""

import os
import pty
import select
import subprocess

import pytest

from support.programs import BUILD, DEADLINE_S, MCLAB, run


def piped(script, *flags):
    return subprocess.run([MCLAB, "shell", *flags], input=script, capture_output=True,
                          timeout=DEADLINE_S)


def test_each_command_answers_with_one_line(memcached, shell):
    server = memcached()
    client = shell([server.name])
    for command, answer in [
        ("get k", "miss"),
        ("cas k v", "error: no token for this key: run gets first"),
        ("gets k", "miss"),
        ("cas k v", "miss"),
        ("replace k v", "not stored"),
        ("  SET\tk two  words", "stored"),
        ("cas k v", "conflict"),
        ("gets k", "hit two  words"),
        (r"cas k C:\né", "stored"),
        ("cas k again", "conflict"),
        ("get k", r"hit C:\né"),
        ("delete k", "deleted"),
        ("cas k v", "miss"),
        ("delete k", "miss"),
        ("add n 1", "stored"),
        ("append n 0", "stored"),
        ("prepend n 2", "stored"),
        ("incr n", "211"),
        ("decr n 11", "200"),
        ("incr n -1", "error: '-1' is not a number from 0 to 18446744073709551615"),
        ("touch n 60", "touched"),
        ("where n", server.name),
        ("nodes", f"{server.name} up"),
        (f"raw {server.name} get n", "VALUE n 0 3; 200; END"),
        (f"stats {server.name} sizes", "sizes_status disabled"),
        ("flush", "ok"),
        ("get n", "miss"),
        ("get", "error: usage: get KEY"),
        ("get a b", "error: usage: get KEY"),
        ("set k", "error: usage: set KEY VALUE"),
        ("\x1b[2J", r"error: no command named '\x1b[2J'; try help"),
    ]:
        assert client(command) == answer, command
    assert client(f"version {server.name}").startswith("1.")
    assert client(f"get {'k' * 251}").startswith("error: the key has 251 bytes")
    assert "cas KEY VALUE; delete KEY" in client("help")


def test_a_value_cannot_forge_a_line_or_steer_the_terminal(memcached, shell):
    server = memcached()
    with server.connect() as wire:
        wire.ask(b"set k 0 0 9\r\na\nmiss\x1b\xff\\\r\n")
    assert shell([server.name])("get k") == r"hit a\nmiss\x1b\xff\\"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_saved_script(mclab_server, encoding, line_end):
    script = line_end.join(["set k é", "", "# a comment", "get k", "quit", "get k"])
    done = piped(script.encode(encoding), "--servers", "%s:%d" % mclab_server.address)
    assert (done.returncode, done.stdout.decode(), done.stderr) == (0, "stored\nhit é\n", b"")


def test_a_failure_is_a_line_and_not_a_miss(mclab_cluster, shell):
    client = shell(mclab_cluster.servers)
    for node in mclab_cluster.nodes:
        node.partition()
    for command in ["get k", "set k v", "delete k", "where k", "recover"]:
        assert client(command).startswith("error: "), command
    assert client("nodes").count(" down (") == 3


def test_pools_from_a_file(tmp_path):
    config = tmp_path / "cache.ini"
    config.write_text("[main]\nservers = one\n[logs]\nservers = two:1\nnamespaces = log.*\n")
    assert piped(b"where k\nwhere log.1", "--config", config).stdout == b"one:11211\ntwo:1\n"
    config.write_text("[main]\nservers = one\nfailbak = naive\n")
    done = piped(b"", "--config", config)
    assert done.returncode == 1 and b"line 3" in done.stderr


@pytest.mark.parametrize("flags, cause", [
    (["--servers", "a:0x"], b"0x"),
    (["--servers", "a", "--failback", "hope"], b"replay, flush or naive"),
    (["--servers", "a", "--placement", "dice"], b"dice"),
    (["--servers", "a", "--config", "b"], b"not both"),
])
def test_wrong_usage(flags, cause):
    done = piped(b"", *flags)
    assert done.returncode == 2 and cause in done.stderr


def test_a_terminal_has_a_prompt_and_history(mclab_cluster):
    ours, theirs = pty.openpty()

    def expect(text):
        seen = b""
        while text not in seen or not seen.endswith(b"mclab> "):
            assert select.select([ours], [], [], DEADLINE_S)[0], seen
            seen += os.read(ours, 4096)

    command = [MCLAB, "shell", "--servers", ",".join(mclab_cluster.servers)]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs,
                          env={**os.environ, "TERM": "xterm"}) as process:
        try:
            expect(b"help")
            for typed, shown in [(b"set n 40\n", b"stored"), (b"incr n\n", b"41"),
                                 (b"\x1b[A\n", b"42")]:
                os.write(ours, typed)
                expect(shown)
            os.write(ours, b"quit\n")
            assert process.wait(DEADLINE_S) == 0
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


def test_the_c_example():
    done = run(MCLAB, "run", "--check", "--", BUILD / "examples" / "client")
    assert done == "greeting: HELLO\nfarewell: miss\n"


def test_the_comparison_with_libmemcached_runs(mclab_server):
    rows = run(BUILD / "bench" / "client_bench", "%s:%d" % mclab_server.address, "1").splitlines()
    assert [row.split("\t")[0] for row in rows] == [
        "single gets", "gets of 100 keys, get_each", "gets of 100 keys, get_many",
        "single gets, fenced"]

"""`mclab where`, against the recorded answers and against libmemcached itself."""

import collections
import subprocess

import pylibmc
import pytest

from support.programs import DEADLINE_S, MCLAB, ROOT


def run(*words, keys=b""):
    return subprocess.run([MCLAB, "where", *words], input=keys, capture_output=True,
                          timeout=DEADLINE_S, env={})


def where(*words, keys):
    done = run(*words, keys="".join(f"{key}\n" for key in keys).encode())
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode().splitlines()


@pytest.mark.parametrize("table", ["vectors.tsv", "failover.tsv"])
def test_recorded_answers(table):
    groups = collections.defaultdict(dict)
    for row in (ROOT / "tests/data/placement" / table).read_text("utf-8").split("\n")[1:-1]:
        placement, servers, *down, key, node = row.split("\t")
        if node != "-":
            groups[placement, servers, "".join(down)][key] = node
    assert groups
    for (placement, servers, down), nodes in groups.items():
        assert where("--placement", placement, "--servers", servers, "--down", down,
                     keys=nodes) == list(nodes.values())


def test_ketama_finds_what_libmemcached_stored(memcached):
    nodes = [memcached() for _ in range(3)]
    servers = [f"{node.name}:{weight}" for node, weight in zip(nodes, (1, 5, 2))]
    keys = [f"key:{i}" for i in range(300)]
    pylibmc.Client(servers, behaviors={"ketama_weighted": True}).set_multi(dict.fromkeys(keys, 1))
    owners = where("--placement", "ketama", "--servers", ",".join(servers), keys=keys)
    for node in nodes:
        held = pylibmc.Client([node.name]).get_multi(keys)
        assert set(held) == {key for key, owner in zip(keys, owners) if owner == node.name}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_keys_as_editors_save_them(encoding):
    keys = [f"clé{i}" for i in range(20)] + ["", "last"]
    saved = run("--servers", "a b c", keys="\r\n".join(keys).encode(encoding))
    assert saved.stdout.decode().splitlines() == where("--servers", "a b c", keys=keys)
    assert saved.stdout == run("--servers", "a b c", *keys).stdout


def test_each_key_is_answered_before_the_next_is_read():
    with subprocess.Popen([MCLAB, "where", "--servers", "a blue=b", "--down", "Blue"], bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for i in range(10):
            process.stdin.write(b"key%d\n" % i)
            assert process.stdout.readline() == b"a:11211\n"


def test_only_enyim_places_by_the_untransformed_key():
    keys = [f"a/{i}" for i in range(30)]
    encoded = [f"a%2F{i}" for i in range(30)]
    for placement, placed in ("whalin", encoded), ("enyim", keys):
        words = "--servers", "a b c", "--placement", placement
        assert where(*words, "--transformer", "url", keys=keys) == where(*words, keys=placed)


@pytest.mark.parametrize("ending", [b" \n", b"\t \r\n", b"\r"])
def test_keys_read_alike_however_their_lines_end(ending):
    keys = [b"key%d" % number for number in range(20_000)]
    clean, saved = (run("--servers", "a,b,c", keys=end.join(keys) + end) for end in (b"\n", ending))
    assert saved.stdout == clean.stdout and len(set(clean.stdout.split())) == 3


def test_the_first_key_that_no_client_would_send_gets_a_warning():
    done = run("--servers", "a", keys=b"good\ntrailing \na\rb\n")
    assert (done.returncode, done.stdout) == (0, b"a:11211\n" * 3)
    warning, = done.stderr.decode().splitlines()
    assert "line 2: the key has a space at offset 8" in warning
    assert where("--servers", "a", "--transformer", "url", keys=["a b"]) == ["a:11211"]


@pytest.mark.parametrize("words, keys, code, cause", [
    ([], b"", 2, "--servers is required"),
    (["--servers", "a:x"], b"", 2, "the port must be"),
    (["--servers", "a", "--placement", "ring"], b"", 2, "there are rendezvous"),
    (["--servers", "a", "--down", "b"], b"", 2, "--down names 'b'"),
    (["--servers", "a", "--down", "a"], b"k\n", 1, "every server is down"),
    pytest.param(["--servers", "a"], b"k" * 200_000, 1, "line 1 is longer", id="endless line"),
])
def test_mistakes(words, keys, code, cause):
    done = run(*words, keys=keys)
    assert (done.returncode, done.stdout) == (code, b"")
    assert cause in done.stderr.decode()

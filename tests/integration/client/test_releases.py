"""The client against memcached as it is in other releases and set-ups."""

import contextlib
import getpass
import socket
import socketserver
import subprocess
import threading
import time

import pytest

import mclab
from support.programs import MCLABD, Daemon, memcached_program, require, wait_until


@pytest.fixture(params=["1.6.18", pytest.param("1.6.38", marks=pytest.mark.extended)])
def start(request):
    """start(count, *flags) puts that many real nodes behind links that can be cut."""
    with contextlib.ExitStack() as stack:
        def cluster(count, *flags):
            nodes = [stack.enter_context(Daemon(memcached_program(request.param), "-t", 1, *flags))
                     for _ in range(count)]
            return stack.enter_context(mclab.Cluster(upstream=[node.name for node in nodes]))
        yield cluster


def make_hard_to_flush(client, keys):
    """From 1.6.25 on, a plain flush_all spares just-read items that lie behind unread ones."""
    client.set_many(dict.fromkeys(keys, "old"))
    assert len(client.get_many(keys)) == len(client.get_many(keys)) == len(keys)
    time.sleep(3)  # memcached's own clock
    client.get_many(keys[::2])


@pytest.mark.extended
@pytest.mark.parametrize("options", [{"failback": "flush"}, {"journal_limit": 10}], ids=str)
def test_a_flush_spares_nothing(start, options):
    cluster = start(2)
    with mclab.Client(cluster.servers, manual_upkeep=True, **options) as client:
        keys = [key for key in map(str, range(3000)) if client.where(key) == cluster.servers[0]]
        make_hard_to_flush(client, keys)
        with cluster.nodes[0].partition():
            client.set_many(dict.fromkeys(keys, "new"))
        client.recover()
        assert client.get_many(keys) == {}
        assert client.set(keys[0], "kept") and client.get(keys[0]) == "kept"


@pytest.mark.extended
def test_under_fenced_the_programs_own_flush_spares_nothing_for_any_client(start):
    cluster, keys = start(3), [str(number) for number in range(4500)]
    with (mclab.Client(cluster.servers, failback="fenced") as client,
          mclab.Client(cluster.servers, failback="fenced") as other):
        make_hard_to_flush(other, keys)
        client.flush()
        assert (len(other.get_many(keys)), len(client.get_many(keys))) == (0, 0)
        assert other.set(keys[0], "kept") and client.get(keys[0]) == "kept"


def test_nodes_that_refuse_flushes_come_back_under_never_flush(start):
    cluster = start(3, "-F")
    with mclab.Client(cluster.servers, journal_limit=5, never_flush=True) as client:
        with cluster.nodes[0].partition(), pytest.raises(mclab.PartialError, match="journal"):
            client.set_many(dict.fromkeys(map(str, range(100)), "v"))
        client.recover()


def test_without_cas_the_cause_is_named_at_once(start):
    cluster = start(1, "-C")
    with mclab.Client(cluster.servers) as client:
        client.set("k", 1)
        with pytest.raises(mclab.UnsupportedError, match="-C"):
            client.update("k", lambda number: number + 1)
    with mclab.Client(cluster.servers, failback="fenced") as client:
        with pytest.raises(mclab.UnsupportedError, match="-C"):
            client.set("k", 1)


def test_an_update_outlasts_its_connection(start):
    cluster, calls = start(1), []
    with mclab.Client(cluster.servers) as client:
        def slowly(number):
            calls.append(number)
            cluster.partition().remove()
            return number + 1

        client.set("k", 1)
        assert (client.update("k", slowly), calls) == (2, [1])


@pytest.mark.parametrize("policy", ["replay", "fenced"])
def test_a_key_named_noreply(start, policy):
    cluster = start(3)
    with mclab.Client(cluster.servers, failback=policy) as client:
        client.set("noreply", "v")
        assert client.delete("noreply") and not client.delete("noreply")


class NewParser(socketserver.StreamRequestHandler):
    """The deletes of memcached 1.6.45, which takes a last word of "noreply" for the option."""

    def handle(self):
        for words in map(bytes.split, self.rfile):
            self.server.heard.append(words)
            if words == [b"version"]:
                self.wfile.write(b"VERSION 1.6.45\r\n")
            elif words[0] == b"delete" and words[-1] != b"noreply":
                self.wfile.write(b"NOT_FOUND\r\n")


def test_a_key_named_noreply_on_1_6_45():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), NewParser) as mock:
        mock.heard, mock.daemon_threads = [], True
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        with (mclab.Cluster(upstream=["%s:%d" % mock.server_address]) as link,
              mclab.Client(link.servers, manual_upkeep=True) as client):
            assert client.delete("noreply") is False
            with link.partition(), pytest.raises(mclab.Error):
                client.delete("noreply")
            client.recover()  # which repeats the delete
        mock.shutdown()
    assert mock.heard.count([b"delete", b"noreply", b"0"]) == 2


def is_listening(path):
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


@pytest.mark.parametrize("policy", ["replay", "fenced"])
@pytest.mark.parametrize("program", ["memcached", MCLABD], ids=["memcached", "mclabd"])
def test_unix_sockets(program, policy, tmp_path_factory):
    paths = [tmp_path_factory.mktemp("s") / "m.sock" for _ in range(3)]
    with contextlib.ExitStack() as stack:
        for path in paths[1:]:
            server = stack.enter_context(
                subprocess.Popen([require(program), "-s", path, "-u", getpass.getuser()]))
            stack.callback(server.kill)
            wait_until(lambda: is_listening(path), "the socket")
        client = stack.enter_context(mclab.Client([f"unix:{path}" for path in paths],
                                                  failback=policy))
        values = {f"k{number}": "x" * 20_000 for number in range(100)}
        client.set_many(values)
        assert client.get_many(values) == values
        assert {client.where(key) for key in values} == {f"unix:{path}" for path in paths[1:]}
        assert "No such file" in client.nodes[0].cause

"""The parts of the library: the store, the client and the harness."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

from support.programs import BUILD, MCLAB, MCLABD, Daemon

from bench.rig import LOAD_CORE, SERVER_CORE, heading, on_core, program_figures, row
from bench.servers import HEADLINE, USUAL, throughput


def store(settings):
    """The store called directly."""
    heading("Store, called directly", "Two threads", "One thread")
    row("reads per second", *program_figures("store_bench", 3 * settings.rounds)["reads"])


def client(settings):
    """The client beside libmemcached, on the same three nodes."""
    heading("Keys per second of client CPU", "mclab", "libmemcached")
    with contextlib.ExitStack() as stack:
        with on_core(SERVER_CORE):
            nodes = [stack.enter_context(Daemon(MCLABD, "-t", 1)) for _ in range(3)]
        with on_core(LOAD_CORE):
            rows = program_figures("client_bench", ",".join(node.name for node in nodes),
                                   15 * settings.rounds)
    fenced = rows.pop("single gets, fenced")
    for name, columns in rows.items():
        row(name, *columns)
    heading("Keys per second of client CPU", "fenced", "replay")
    row("single gets", *fenced)


@contextlib.contextmanager
def harness_node(program=MCLAB):
    command = [program, "up", "--nodes", "1", "--port", "0", "--control", "0", "--memory", "512",
               "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            address = json.loads(process.stdout.readline())["nodes"][0]["address"]
            yield SimpleNamespace(process=process, name=address)
        finally:
            process.terminate()


def harness(settings):
    """A node with its link and history, starting a cluster, and the checker."""
    heading("Keys per second of server CPU", "In the harness", "mclabd")
    with contextlib.ExitStack() as stack:
        with on_core(SERVER_CORE):
            servers = [stack.enter_context(harness_node()),
                       stack.enter_context(Daemon(MCLABD, *USUAL.split()))]
        for name, options in HEADLINE.items():
            row(name, *throughput(settings, servers, options))
    print(flush=True)
    subprocess.run([sys.executable, Path(__file__).with_name("cluster_start.py")], check=True)
    subprocess.run([BUILD / "bench" / "checker_bench"], check=True)

"""This checkout beside an earlier commit, in one run: has a change cost anything?"""

import contextlib
import math
from types import SimpleNamespace

from support.programs import BUILD, MCLABD, ROOT, SLOW_S, Daemon, run

from bench.library import harness_node
from bench.rig import LOAD_CORE, SERVER_CORE, heading, on_core, program_figures, row, take_turns
from bench.servers import HEADLINE, USUAL, first_reply_ms, idle_mb, throughput

ROUNDS_PER_PROCESS = 6


def build_commit(commit):
    """Builds what is measured in a folder of its own, once, and returns that folder."""
    folder = BUILD / "releases" / run("git", "-C", ROOT, "rev-parse", "--verify", commit).strip()
    source, build = folder / "source", folder / "build"
    if not (build / "build.ninja").exists():
        source.mkdir(parents=True, exist_ok=True)
        run("git", "-C", ROOT, "archive", "--output", folder / "source.tar", folder.name)
        run("tar", "-xf", folder / "source.tar", "-C", source)
        run("cmake", "-S", source, "-B", build, "-G", "Ninja", "-DMCLAB_BUILD_TESTS=ON")
    run("ninja", "-C", build, "mclabd", "mclab", "client_bench", timeout=SLOW_S)
    return build


def server_rows(settings, start, programs):
    """One process can be 5% faster than the next for its whole life, so every few rounds get new
    ones."""
    figures = {name: ([], []) for name in HEADLINE}
    few = SimpleNamespace(rounds=ROUNDS_PER_PROCESS, seconds=settings.seconds / 3)
    for _ in range(math.ceil(3 * settings.rounds / ROUNDS_PER_PROCESS)):
        with contextlib.ExitStack() as stack:
            with on_core(SERVER_CORE):
                servers = [stack.enter_context(start(program)) for program in programs]
            for name, options in HEADLINE.items():
                for side, more in zip(figures[name], throughput(few, servers, options)):
                    side += more
    for name, sides in figures.items():
        row(name, *sides)


def client_rows(settings, builds):
    """Each build's client is measured beside libmemcached, which cancels the machine's drift."""
    with contextlib.ExitStack() as stack:
        with on_core(SERVER_CORE):
            nodes = ",".join(stack.enter_context(Daemon(MCLABD, "-t", 1)).name for _ in range(3))
        with on_core(LOAD_CORE):
            now, then = take_turns(settings.rounds, builds, lambda build, _: program_figures(
                "client_bench", nodes, 10, build=build))
    for name in then[0]:
        row(name, *([sum(each[name][0]) / sum(each[name][1]) for each in side]
                    for side in (now, then)), ".2f")


def release(settings):
    """The server, a harness node and the client beside those of --commit."""
    builds = BUILD, build_commit(settings.commit)
    programs = [build / "bin" / "mclabd" for build in builds]
    sides = "Now", settings.commit

    heading("mclabd: keys per second of CPU", *sides)
    server_rows(settings, lambda program: Daemon(program, *USUAL.split()), programs)

    heading("mclabd with default flags", *sides)
    row("start to first reply, ms",
        *take_turns(10 * settings.rounds, programs, first_reply_ms), ".2f")
    row("resident when idle, MiB", *take_turns(settings.rounds, programs, idle_mb), ".2f")

    heading("A harness node: keys per second of CPU", *sides)
    server_rows(settings, harness_node, [build / "bin" / "mclab" for build in builds])

    heading("The client, as a multiple of libmemcached", *sides)
    client_rows(settings, builds)

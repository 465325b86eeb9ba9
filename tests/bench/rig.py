"""Servers pinned to one core, load on another, and figures from alternating rounds."""

import contextlib
import json
import os
import statistics
import subprocess
from pathlib import Path

from support.programs import BUILD, MCLAB, MCLABD, Daemon

CORES = sorted(os.sched_getaffinity(0))
SERVER_CORE, LOAD_CORE = CORES[0], CORES[-1]
PROGRAMS = (MCLABD, "memcached")


@contextlib.contextmanager
def on_core(core):
    """Processes started meanwhile stay on this core."""
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, CORES)


@contextlib.contextmanager
def both_servers(*flags):
    """mclabd and memcached, with the same flags."""
    with contextlib.ExitStack() as stack:
        with on_core(SERVER_CORE):
            servers = [stack.enter_context(Daemon(program, *flags)) for program in PROGRAMS]
        yield servers


def cpu_seconds(server):
    tasks = Path(f"/proc/{server.process.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


def load(server, options, seconds, tries=3):
    """Run `mclab bench`; 0 seconds only fills. Adds the keys served per second of server CPU."""
    before = cpu_seconds(server)
    with on_core(LOAD_CORE):
        done = subprocess.run(
            [MCLAB, "bench", "--json", "--servers", server.name, "--seconds", str(seconds),
             *options.split(), *(["--no-fill"] if seconds else [])], capture_output=True, text=True)
    # Now and then a full memcached finds nothing to evict. That is no reason to lose a long run.
    program = Path(server.process.args[0])
    if "out of memory" in done.stderr and program.name == "memcached" and tries > 1:
        return load(server, options, seconds, tries - 1)
    assert done.returncode == 0, f"{program}: {done.stderr}"
    result = json.loads(done.stdout)
    return {**result, "per_cpu_second": result["keys"] / (cpu_seconds(server) - before)}


def take_turns(rounds, subjects, measure):
    """For each subject, a list of measure(subject, round). They take turns to go first."""
    samples = [[] for _ in subjects]
    for number in range(rounds):
        for index in list(range(len(subjects)))[::-1 if number % 2 else 1]:
            samples[index].append(measure(subjects[index], number))
    return samples


def program_figures(name, *arguments, build=BUILD):
    """Run a C benchmark that prints `label<TAB>figure...`. Gives each label's columns."""
    output = subprocess.check_output([build / "bench" / name, *map(str, arguments)], text=True)
    rounds = {}
    for label, *figures in (line.split("\t") for line in output.splitlines()):
        rounds.setdefault(label, []).append(map(float, figures))
    return {label: list(zip(*rows)) for label, rows in rounds.items()}


def heading(title, ours, theirs):
    print(f"\n| {title} | {ours} | {theirs} | Ratio | Middle half |\n|---|--:|--:|--:|--:|",
          flush=True)


def row(name, ours, theirs, spec=",.0f"):
    """Takes a figure of each round from both. The machine's speed drifts more than the two differ,
    so only figures of the same round are divided, and the ratio is the median of those."""
    ratios = [mine / other for mine, other in zip(ours, theirs, strict=True) if other]
    cells = [name, *(format(statistics.median(each), spec) for each in (ours, theirs)), "", ""]
    if ratios:
        cells[3] = f"{statistics.median(ratios):.2f}"
    if len(ratios) > 1:
        low, _, high = statistics.quantiles(ratios, method="inclusive")
        cells[4] = f"{low:.2f} to {high:.2f}"
    print("| " + " | ".join(cells) + " |", flush=True)

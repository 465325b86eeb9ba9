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


def load(server, options, seconds):
    """Run `mclab bench`; 0 seconds only fills. Adds the keys served per second of server CPU."""
    before = cpu_seconds(server)
    with on_core(LOAD_CORE):
        output = subprocess.check_output(
            [MCLAB, "bench", "--json", "--servers", server.name, "--seconds", str(seconds),
             *options.split(), *(["--no-fill"] if seconds else [])])
    result = json.loads(output)
    return {**result, "per_cpu_second": result["keys"] / (cpu_seconds(server) - before)}


def medians(rounds, subjects, measure):
    """The median of measure(subject, round) for each subject. They take turns to go first."""
    samples = [[] for _ in subjects]
    for number in range(rounds):
        for index in list(range(len(subjects)))[::-1 if number % 2 else 1]:
            samples[index].append(measure(subjects[index], number))
    return [statistics.median(each) for each in samples]


def program_rows(name, *arguments):
    """Run one of the C benchmarks, and split its output into rows."""
    output = subprocess.check_output([BUILD / "bench" / name, *arguments], text=True)
    return [line.split("\t") for line in output.splitlines()]


def heading(*columns):
    print("\n| " + " | ".join(columns) + " |\n|---" + "|--:" * (len(columns) - 1) + "|", flush=True)


def row(name, ours, theirs, spec=",.0f"):
    ratio = f"{ours / theirs:.2f}" if theirs else ""
    print(f"| {name} | {ours:{spec}} | {theirs:{spec}} | {ratio} |", flush=True)

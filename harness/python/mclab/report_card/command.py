"""The command line: runs every cell on a cluster of its own, all at once, and prints the tables."""

import argparse
import dataclasses
import shlex
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from mclab.client_clock import ClientClock
from mclab.cluster import Cluster
from mclab.errors import Error, UnsupportedError
from mclab.report_card.clients import CLIENTS, NEVER_FAIL_OVER, Recipe, fixed
from mclab.report_card.driver import Driver, DriverError
from mclab.report_card.scenarios import SCENARIOS, NotApplicableError, Pace, Result, Trial

NOT_APPLICABLE = "n/a"
BROKEN = "error"

Card = dict[str, list[Result]]


def run_cell(command: list[str], scenario: str, pace: Pace, on_defaults: bool) -> Result:
    variables = {}
    try:
        if on_defaults:
            clock = ClientClock()
            variables = {**clock.environment(), "MCLAB_DEFAULT_OPTIONS": "1"}
            pace = dataclasses.replace(pace, clock=clock, may_never_fail_over=True)
        with (Cluster(nodes=3, seed=0) as cluster,
              Driver(command, cluster.servers, variables) as driver):
            return SCENARIOS[scenario](Trial(cluster, driver, pace))
    except (NotApplicableError, UnsupportedError) as cause:
        return Result(NOT_APPLICABLE, str(cause))
    except (DriverError, Error) as cause:
        return Result(BROKEN, str(cause))


def run_rows(recipe: Recipe, pace: Pace) -> list[list[Result]]:
    """A client's row in the first table and, unless its driver is the user's, in the second."""
    tables = [False, True] if recipe in CLIENTS.values() else [False]
    pace = dataclasses.replace(pace, may_never_fail_over=recipe in NEVER_FAIL_OVER)
    with (tempfile.TemporaryDirectory(prefix="mclab-") as scratch,
          ThreadPoolExecutor(len(tables) * len(SCENARIOS)) as pool):
        try:
            command = recipe(Path(scratch))
        except DriverError as cause:
            return [[Result(BROKEN, str(cause))] * len(SCENARIOS) for _ in tables]
        rows = [[pool.submit(run_cell, command, name, pace, on_defaults) for name in SCENARIOS]
                for on_defaults in tables]
        return [[cell.result() for cell in row] for row in rows]


def run_cards(clients: dict[str, Recipe], patience_s: float) -> tuple[Card, Card]:
    """The tables with tuned and with default options."""
    pace = Pace(patience_s, threading.Event())
    with ThreadPoolExecutor(len(clients)) as pool:
        try:
            rows = dict(zip(clients, pool.map(lambda each: run_rows(each, pace), clients.values())))
        finally:
            pace.stopping.set()
    return ({name: both[0] for name, both in rows.items()},
            {name: both[1] for name, both in rows.items() if len(both) > 1})


def format_table(card: Card) -> str:
    """Markdown, padded so that it reads in a terminal too."""
    rows = [["Client", *SCENARIOS]]
    rows += [[name, *(result.verdict for result in results)] for name, results in card.items()]
    widths = [max(map(len, column)) for column in zip(*rows)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)


def format_notes(card: Card, explain: bool) -> list[str]:
    """Cells that have the same thing to say share a note."""
    cells: dict[tuple[str, str], list[str]] = {}
    for name, results in card.items():
        for scenario, result in zip(SCENARIOS, results):
            if result.detail and (explain or result.verdict in (NOT_APPLICABLE, BROKEN)):
                cells.setdefault((name, result.detail), []).append(scenario.split()[0])
    return [f"{name}, {' '.join(labels)}: {detail}" for (name, detail), labels in cells.items()]


def read_driver(text: str) -> tuple[str, Recipe]:
    name, _, line = text.partition("=")
    try:
        words = shlex.split(line)
    except ValueError as cause:
        raise argparse.ArgumentTypeError(f"{line!r}: {cause}") from None
    if not words or not name.strip() or not name.isprintable():
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=COMMAND")
    return name.strip(), fixed(*words)


def read_seconds(text: str) -> float:
    try:
        if 0 < float(text) <= 3600:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds up to 3600")


def parse_arguments(arguments: list[str] | None) -> tuple[dict[str, Recipe], argparse.Namespace]:
    parser = argparse.ArgumentParser(
        prog="report-card", description="Put memcached clients through failover scenarios.",
        epilog="With no CLIENT and no --driver, it runs them all. It exits 1 if a driver fails.")
    parser.add_argument("clients", nargs="*", metavar="CLIENT", type=str.lower,
                        help=", ".join(CLIENTS))
    parser.add_argument("--driver", action="append", default=[], type=read_driver,
                        metavar="NAME=COMMAND",
                        help="add a client of your own: COMMAND speaks the lines of `mclab shell`, "
                             "and finds the nodes in $MCLAB_SERVERS or in place of {servers}")
    parser.add_argument("--patience", type=read_seconds, default=15, metavar="SECONDS",
                        help="how long a client may take to answer, fail over or fail back [15]")
    parser.add_argument("--explain", action="store_true",
                        help="show the checker's evidence for each finding")
    options = parser.parse_intermixed_args(arguments)
    for name in options.clients:
        if name not in CLIENTS:
            parser.error(f"no client is called {name!r}; there are {', '.join(CLIENTS)}")
    clients = {name: CLIENTS[name] for name in options.clients}
    for name, recipe in options.driver:
        if name in clients:
            parser.error(f"two clients are called {name!r}")
        clients[name] = recipe
    return clients or CLIENTS, options


def main(arguments: list[str] | None = None) -> int:
    clients, options = parse_arguments(arguments)
    try:
        tuned, defaults = run_cards(clients, options.patience)
    except KeyboardInterrupt:
        print("report-card: interrupted", file=sys.stderr)
        return 130
    parts = [format_table(tuned), *format_notes(tuned, options.explain)]
    if defaults:
        parts += ["On default options:", format_table(defaults),
                  *format_notes(defaults, options.explain)]
    print(*parts, sep="\n\n")
    rows = [*tuned.values(), *defaults.values()]
    return int(any(result.verdict == BROKEN for row in rows for result in row))

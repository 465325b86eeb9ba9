"""The command line: runs every cell on a cluster of its own, all at once, and prints the table."""

import argparse
import shlex
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from mclab.cluster import Cluster
from mclab.errors import Error
from mclab.report_card.clients import CLIENTS, Recipe, fixed
from mclab.report_card.driver import Driver, DriverError
from mclab.report_card.scenarios import SCENARIOS, NotApplicableError, Result, Trial

NOT_APPLICABLE = "n/a"
BROKEN = "error"

Card = dict[str, list[Result]]


def run_cell(command: list[str], scenario: str, patience_s: float,
             stopping: threading.Event) -> Result:
    try:
        with Cluster(nodes=3) as cluster, Driver(command, cluster.servers) as driver:
            return SCENARIOS[scenario](Trial(cluster, driver, patience_s, stopping))
    except NotApplicableError as cause:
        return Result(NOT_APPLICABLE, str(cause))
    except (DriverError, Error) as cause:
        return Result(BROKEN, str(cause))


def run_row(recipe: Recipe, patience_s: float, stopping: threading.Event) -> list[Result]:
    with (tempfile.TemporaryDirectory(prefix="mclab-") as scratch,
          ThreadPoolExecutor(len(SCENARIOS)) as pool):
        try:
            command = recipe(Path(scratch))
        except DriverError as cause:
            return [Result(BROKEN, str(cause))] * len(SCENARIOS)
        return list(pool.map(lambda name: run_cell(command, name, patience_s, stopping), SCENARIOS))


def run_card(clients: dict[str, Recipe], patience_s: float) -> Card:
    stopping = threading.Event()
    with ThreadPoolExecutor(len(clients)) as pool:
        try:
            rows = pool.map(lambda recipe: run_row(recipe, patience_s, stopping), clients.values())
            return dict(zip(clients, rows))
        finally:
            stopping.set()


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
        prog="report-card", description="Put memcached clients through six failover scenarios.",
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
        card = run_card(clients, options.patience)
    except KeyboardInterrupt:
        print("report-card: interrupted", file=sys.stderr)
        return 130
    print(format_table(card), *format_notes(card, options.explain), sep="\n\n")
    return int(any(result.verdict == BROKEN for results in card.values() for result in results))

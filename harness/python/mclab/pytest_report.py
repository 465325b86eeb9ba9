"""What pytest says about a cluster: all of it if the test failed, and its doubts if not."""

import contextlib
import re
import shlex
import warnings
import zlib
from pathlib import Path
from typing import Any

import pytest

from mclab.attached import AttachedCluster
from mclab.errors import ClosedError, Error, UnsupportedError
from mclab.pytest_shared import AnyCluster

CHANGES_SHOWN = 20
TESTS_SHOWN = 5


# A test that failed

def how_to_repeat(cluster: AnyCluster, from_fixture: bool) -> str:
    if isinstance(cluster, AttachedCluster):
        return f"mclab run --seed {cluster.seed}"
    return f"--mclab-seed={cluster.seed}" if from_fixture else f"Cluster(seed={cluster.seed})"


def describe_nodes(cluster: AnyCluster) -> list[str]:
    lines = [f"node {node.id}: {node.server}, {node.state}" for node in cluster.nodes]
    if not cluster.addresses_repeat:
        lines.append(("Those are not the seed's own ports" if cluster.seed else
                      "Seed 0 leaves the ports to chance")
                     + ", so another run may put keys on other nodes.")
    return lines


def describe_changes(cluster: AnyCluster) -> list[str]:
    changes = [event for event in cluster.events(["fault", "clock"])
               if not re.search(r"\(fault \d+ struck ", event.text)]  # or they crowd out the rest
    if not changes:
        return ["No faults."]
    last = f", the last {CHANGES_SHOWN} of {len(changes)}" if len(changes) > CHANGES_SHOWN else ""
    return [f"Faults and clock changes{last}:",
            *(f"  #{event.sequence:<6} {event}" for event in changes[-CHANGES_SHOWN:]),
            *(f"  Fault {fault.id} is still there. Strikes: {fault.strikes}."
              for fault in cluster.faults[:CHANGES_SHOWN])]


def describe_findings(cluster: AnyCluster) -> str:
    try:
        return str(cluster.check())
    except UnsupportedError as refusal:
        return f"Not checked: {refusal}."
    except RuntimeWarning as warning:  # under -W error
        return str(warning)


def history_path(item: pytest.Item, number: int) -> Path | None:
    """Each test has a file of its own, which its next failure overwrites. Makes its folder."""
    folder = item.config.getoption("mclab_histories")
    cache: Any = getattr(item.config, "cache", None)
    if not (folder or cache):
        return None
    name = re.sub(r"[^\w.-]+", "_", item.name, flags=re.ASCII)[:80]
    checksum = zlib.crc32(f"{item.nodeid} {number}".encode(errors="backslashreplace"))
    path = Path(folder or cache.mkdir("mclab"), f"{name}-{checksum:08x}.jsonl")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def save_history(cluster: AnyCluster, item: pytest.Item, number: int) -> list[str]:
    try:
        if not cluster.position or not (path := history_path(item, number)):
            return []
        cluster.export(path)
    except OSError as cause:
        return [f"The history could not be saved: {cause}"]
    return [f"To see what happened: mclab view {shlex.quote(str(path))}"]


def explain(cluster: AnyCluster, item: pytest.Item, number: int, from_fixture: bool) -> str:
    """Never raises for the cluster's sake, which would end the whole run."""
    lines = [f"seed {cluster.seed} (repeat with {how_to_repeat(cluster, from_fixture)})"]
    try:
        lines += [*describe_nodes(cluster), *describe_changes(cluster), "",
                  describe_findings(cluster), *save_history(cluster, item, number)]
    except ClosedError:
        lines.append("The test closed the cluster, so its history is gone.")
    except Error as failure:
        lines.append(f"The cluster could not be read: {failure}")
    return "\n".join(lines)


# Tests that passed

def find_doubts(clusters: list[AnyCluster], checked: bool) -> dict[str, str]:
    """Explanations by kind. A test that did not ask for a check need not use the cache."""
    doubts: dict[str, str] = {}
    for cluster in clusters:
        with contextlib.suppress(Error), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            doubts |= {doubt.kind: doubt.explanation for doubt in cluster.check().doubts
                       if checked or doubt.kind != "no-traffic"}
    return doubts


def summarize_doubts(reports: list[Any]) -> list[str]:
    """Each kind once, as it arose in the first of its tests."""
    by_kind: dict[str, dict[str, str]] = {}
    for report in reports:
        for kind, explanation in getattr(report, "mclab_doubts", {}).items():
            by_kind.setdefault(kind, {})[report.nodeid] = explanation
    lines = []
    for kind, tests in sorted(by_kind.items()):
        names = sorted(tests)
        lines += [f"{kind}: {tests[names[0]]}", *(f"  {name}" for name in names[:TESTS_SHOWN])]
        if len(names) > TESTS_SHOWN:
            lines.append(f"  and {len(names) - TESTS_SHOWN} more")
    return lines and [*lines, 'To fail on doubts, mark tests with mclab(check="strict").']

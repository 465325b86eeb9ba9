"""The `mclab_cluster` and `mclab_server` fixtures, and the `mclab` marker for their options.

Each test gets its own cluster on free ports, so tests can run side by side under xdist.
"""

import os
from collections.abc import Generator, Iterator
from typing import Any

import pytest

from mclab.cluster import Cluster
from mclab.errors import ClosedError, UnsupportedError
from mclab.server import Server

CLUSTER = pytest.StashKey[Cluster]()
CLUSTER_ONLY = ("nodes", "seed", "upstream", "history_mb", "client_clock", "check")


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("mclab").addoption(
        "--mclab-seed", type=int, metavar="N", default=os.environ.get("MCLAB_SEED") or None,
        help="seed of every mclab_cluster, to repeat a failure (default: $MCLAB_SEED, or random)")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "mclab(**options): options of the mclab_cluster or mclab_server fixture, such "
        "as nodes=5, frozen=True or memory_mb=8. With check=True, an anomaly fails the test.")


def marked_options(item: pytest.Item) -> dict[str, Any]:
    """A test's markers override those of its class, which override those of its module."""
    options: dict[str, Any] = {}
    for marker in item.iter_markers("mclab"):
        if marker.args:
            raise TypeError("the mclab marker takes only keywords, such as mclab(nodes=5)")
        options = {**marker.kwargs, **options}
    return options


@pytest.fixture
def mclab_cluster(request: pytest.FixtureRequest) -> Iterator[Cluster]:
    """A fresh mclab.Cluster: three nodes, unless @pytest.mark.mclab(...) says otherwise."""
    options = marked_options(request.node)
    options.pop("check", None)
    if (seed := request.config.getoption("mclab_seed")) is not None:
        options["seed"] = seed
    with Cluster(**options) as cluster:
        request.node.stash[CLUSTER] = cluster
        yield cluster
        del request.node.stash[CLUSTER]


@pytest.fixture
def mclab_server(request: pytest.FixtureRequest) -> Iterator[Server]:
    """A fresh mclab.Server, with those options of @pytest.mark.mclab(...) that apply to one."""
    options = marked_options(request.node)
    with Server(**{name: options[name] for name in options if name not in CLUSTER_ONLY}) as server:
        yield server


@pytest.hookimpl(trylast=True)  # type: ignore[misc]
def pytest_runtest_call(item: pytest.Item) -> None:
    """Runs after the test's body, and only if that passed."""
    if not marked_options(item).get("check"):
        return
    if CLUSTER not in item.stash:
        pytest.fail("mclab(check=True) needs the mclab_cluster fixture", pytrace=False)
    if anomalies := item.stash[CLUSTER].check():
        pytest.fail(f"mclab found {', '.join(map(repr, anomalies[:3]))}", pytrace=False)


def clusters_of(item: pytest.Item) -> list[Cluster]:
    """The fixture's cluster, and any that the user's own fixtures gave the test."""
    values = [item.stash.get(CLUSTER, None), *(getattr(item, "funcargs", None) or {}).values()]
    return list(dict.fromkeys(value for value in values if isinstance(value, Cluster)))


def explain(cluster: Cluster, from_fixture: bool) -> str:
    repeat = f"--mclab-seed={cluster.seed}" if from_fixture else f"Cluster(seed={cluster.seed})"
    try:
        findings = str(cluster.check())
    except ClosedError:
        findings = "The test closed the cluster, so its history is gone."
    except UnsupportedError as refusal:
        findings = f"Not checked: {refusal}."
    except RuntimeWarning as warning:  # under -W error
        findings = str(warning)
    return f"seed {cluster.seed} (repeat with {repeat})\n{findings}"


@pytest.hookimpl(hookwrapper=True)  # type: ignore[misc]
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if not report.failed or report.when == "teardown":
        return
    for cluster in clusters_of(item):
        text = explain(cluster, cluster is item.stash.get(CLUSTER, None))
        # As part of the traceback, it also reaches JUnit files and survives --show-capture=no.
        if hasattr(report.longrepr, "addsection"):
            report.longrepr.addsection("mclab", text)
        else:
            report.sections.append(("mclab", text))

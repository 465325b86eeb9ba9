"""The cluster that a whole pytest session shares, for applications that read their servers once."""

import os
from typing import Any

import pytest

from mclab.attached import AttachedCluster, attach
from mclab.cluster import Cluster
from mclab.errors import InvalidError

AnyCluster = Cluster | AttachedCluster

SHARED = pytest.StashKey[AnyCluster]()

# Longer than any common client stays away from a node that failed.
RETRY_DELAY_MAX_S = 120


class SharedCluster(Cluster):
    """Outlives a test that closes it, since the next test needs the same addresses."""

    def close(self) -> None:
        """Kill the nodes, which is all that a client would see. The next reset restarts them."""
        if not self._closed:
            self.kill()


def shared_cluster(config: pytest.Config, seed: int | None) -> AnyCluster:
    """The session's cluster, which the first call starts with `seed`. Under `mclab run` it is that
    command's, except in xdist's workers, which would reset it under each other."""
    if SHARED in config.stash:
        return config.stash[SHARED]
    cluster: AnyCluster
    if ("PYTEST_XDIST_WORKER" not in os.environ and os.environ.get("MCLAB_CONTROL")
            and os.environ.get("MCLAB_SERVERS")):
        cluster = attach()
    else:
        cluster = SharedCluster(seed=seed)
        config.add_cleanup(cluster._handle.close)
        variables = pytest.MonkeyPatch()
        config.add_cleanup(variables.undo)
        variables.setenv("MCLAB_SERVERS", ",".join(cluster.servers))
        variables.delenv("MCLAB_CONTROL", raising=False)  # it leads to some other cluster
    config.stash[SHARED] = cluster
    return cluster


def reset_for_test(cluster: AnyCluster, options: dict[str, Any]) -> None:
    if isinstance(cluster, AttachedCluster):
        reset_attached(cluster, options)
        return
    if cluster.client_clock and cluster.events("fault"):
        cluster.client_clock.advance(RETRY_DELAY_MAX_S)  # so that clients forget those faults
    cluster.reset(**{"seed": None, **options})
    os.environ["MCLAB_SERVERS"] = ",".join(cluster.servers)


def reset_attached(cluster: AttachedCluster, options: dict[str, Any]) -> None:
    """Only `mclab run` can set most options, so the marker may at most agree with it."""
    status = cluster.request("GET", "cluster")
    if status.get("client_clock") and cluster.events("fault"):
        cluster.clock.advance(RETRY_DELAY_MAX_S)
    cluster.reset()
    running = {"nodes": len(cluster.nodes), "seed": cluster.seed,
               "memory_mb": cluster.nodes[0].stats().memory_mb,
               "client_clock": bool(status.get("client_clock"))}
    for name, value in options.items():
        if name == "frozen":
            (cluster.clock.freeze if value else cluster.clock.unfreeze)()
        elif value != running.get(name):
            raise InvalidError(f"this test asks for {name}={value!r}, but the cluster is that of "
                               "`mclab run`: give that command the option, or run pytest alone")

"""How long the dashboard's views take to get their answers from a large, busy cluster."""

import time

from support.crowd import crowded_cluster
from support.up import Up

from bench.rig import heading, row

# What the page asks for to draw each view, after /v1/cluster.
VIEWS = {
    "Cluster": ["keyspace"],
    "Node": ["nodes/0/slabs", "nodes/0/pages", "nodes/0/pages/0?limit=12", "nodes/0/lru?limit=5",
             "nodes/0/lru?limit=5&oldest"],
    "Keys": ["keys?limit=20&value_max=4096"],
    "Keys, searched in vain": ["keys?limit=20&pattern=*absent*"],
    "Keys, by hits, with one open": ["keys?limit=20&sort=hits", "peek?key=k", "why?key=k"],
    "Hit rate": ["prefixes"],
    "Timeline": ["history?limit=10000&newest", "history?kind=fault,clock&newest", "check"],
}


def milliseconds(up, targets):
    start = time.monotonic()
    for target in "cluster", *targets:
        assert up.request("GET", f"/v1/{target}", headers={"Mclab-Settle": "no"}).status == 200
    return 1000 * (time.monotonic() - start)


def dashboard(settings):
    """The dashboard's views, with a million items and a client storing more."""
    heading("Milliseconds for a view's answers", "A million items, busy", "One item, idle")
    with crowded_cluster() as busy, Up() as idle:
        idle.store(0, b"k", b"v")
        for name, targets in VIEWS.items():
            rounds = [[milliseconds(up, targets) for up in (busy, idle)]
                      for _ in range(settings.rounds)]
            row(name, *zip(*rounds))

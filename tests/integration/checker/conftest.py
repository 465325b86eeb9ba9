import pytest

import mclab
from support.programs import Wire


@pytest.fixture
def cluster():
    with mclab.Cluster(nodes=3, frozen=True, seed=0) as cluster:
        yield cluster


@pytest.fixture
def connect(cluster):
    """Opens a connection to a node, by its number."""
    wires = []

    def connect(node=0):
        wires.append(Wire(cluster.addresses[node]))
        return wires[-1]
    yield connect
    for wire in wires:
        wire.close()

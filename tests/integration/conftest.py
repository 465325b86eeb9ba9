import contextlib

import pytest

from support.programs import MCLABD, Daemon
from support.up import Up


def starter(program):
    with contextlib.ExitStack() as stack:
        yield lambda *flags: stack.enter_context(Daemon(program, *flags))


@pytest.fixture
def mclabd():
    """mclabd(*flags) starts one, and the end of the test stops it."""
    yield from starter(MCLABD)


@pytest.fixture
def memcached():
    """The same for real memcached."""
    yield from starter("memcached")


@pytest.fixture
def start_up():
    """start_up(*flags) runs `mclab up` on free ports, and the end of the test stops it."""
    with contextlib.ExitStack() as stack:
        yield lambda *flags: stack.enter_context(Up(*flags))


@pytest.fixture
def up(start_up):
    """Three nodes on a frozen clock."""
    return start_up("--frozen")

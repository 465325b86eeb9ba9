import contextlib

import pytest

from support.programs import MCLABD, Daemon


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

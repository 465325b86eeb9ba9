import contextlib

import pytest

from support.programs import MCLABD, Daemon


@pytest.fixture(params=[pytest.param("memcached"), pytest.param(MCLABD, id="mclabd")])
def program(request):
    """Runs a test on real memcached too, which keeps its expectations honest."""
    return request.param


@pytest.fixture
def either(program):
    """either(*flags) starts that program, and the end of the test stops it."""
    with contextlib.ExitStack() as stack:
        yield lambda *flags: stack.enter_context(Daemon(program, *flags))

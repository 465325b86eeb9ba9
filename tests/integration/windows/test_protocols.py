"""The comparisons with real memcached, in all three protocols, with mclabd.exe as our side."""

import pytest

from protocol.test_edge_cases import *  # noqa: F401, F403
from protocol.test_random_scripts import *  # noqa: F401, F403

pytestmark = pytest.mark.extended

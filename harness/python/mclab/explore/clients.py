"""A cache client that has seen a node fail stays away from it for a while, and it often outlives a
test. So clients get a clock that can be moved past their timers.

Only modules that open sockets see that clock. It ends up hours ahead, and the application must
not find its sessions and tokens expired.
"""

import contextlib
import socket
import sys
import time
from collections.abc import Callable
from types import ModuleType
from typing import Any

from mclab.client.nodes import all_clients
from mclab.client_clock import KEEP_REAL_TIME, ClientClock
from mclab.errors import Error

# Longer than any common client stays away.
RETRY_DELAY_MAX_S = 121

UNITS_PER_S = {"time": 1, "monotonic": 1, "time_ns": 10**9, "monotonic_ns": 10**9}

# They open sockets, but not to a cache, and they judge cookies and certificates by the time.
NOT_CLIENTS = {"django", "werkzeug", "requests", "urllib3", "botocore", *KEEP_REAL_TIME}


class MovedTimeModule:
    """Stands in for the time module in a client."""

    def __init__(self, read_ahead_s: Callable[[], int]):
        def moved(name: str) -> Callable[[], float]:
            return lambda: getattr(time, name)() + read_ahead_s() * UNITS_PER_S[name]
        vars(self).update({name: moved(name) for name in UNITS_PER_S})

    def __getattr__(self, name: str) -> Any:
        return getattr(time, name)


class Clients:
    def __init__(self) -> None:
        self.clock = ClientClock()
        self.on_reading: Callable[[], object] | None = None
        self._time = MovedTimeModule(self._read_ahead_s)
        self._searched: set[str] = set()

    def _read_ahead_s(self) -> int:
        if (on_reading := self.on_reading) and not self.clock._handle._inherited():
            on_reading()
        return self.clock._ahead_ms() // 1000

    def give_clock(self) -> None:
        """To the clients that have been imported since the last call."""
        stand_ins = {id(getattr(time, name)): getattr(self._time, name) for name in UNITS_PER_S}
        stand_ins[id(time)] = self._time
        for name in sys.modules.keys() - self._searched:
            self._searched.add(name)
            module = sys.modules.get(name)
            if type(module) is not ModuleType or name.partition(".")[0] in NOT_CLIENTS:
                continue
            names = dict(vars(module))
            if any(value is socket or value is socket.socket or value is socket.create_connection
                   for value in names.values()):
                vars(module).update({key: stand_ins[id(value)] for key, value in names.items()
                                     if id(value) in stand_ins})

    def forget_faults(self) -> None:
        self.clock.advance(RETRY_DELAY_MAX_S)
        for client in list(all_clients):
            with contextlib.suppress(Error):
                client.recover()
        # Django makes a new client when it lacks one. That also helps pylibmc, whose clock is C's.
        if backends := sys.modules.get("django.core.cache.backends.memcached"):
            for cache in sys.modules["django.core.cache"].caches.all():
                if isinstance(cache, backends.BaseMemcachedCache) and "_cache" in vars(cache):
                    cache.close()
                    del cache._cache

"""A cache client that has seen a node fail stays away from it for a while, and it often outlives a
test. So clients get a clock that can be moved past their timers.

Only modules that open sockets and send commands see that clock. It ends up hours ahead, and the
application must not find its sessions and tokens expired.
"""

import contextlib
import socket
import sys
import time
from collections.abc import Callable
from types import FrameType
from typing import Any

from mclab.client.nodes import all_clients
from mclab.client_clock import KEEP_REAL_TIME, ClientClock
from mclab.errors import Error

# Longer than any common client stays away.
RETRY_DELAY_MAX_S = 121

UNITS_PER_S = {"time": 1, "monotonic": 1, "time_ns": 10**9, "monotonic_ns": 10**9}

WAYS_TO_CONNECT = (socket, socket.socket, socket.create_connection)

# They open sockets too, but not to a cache.
NOT_CLIENTS = {"django", "werkzeug", "requests", "urllib3", "botocore", *KEEP_REAL_TIME}


class MovedTimeModule:
    """Stands in for the time module in a client."""

    def __init__(self, read_ahead_s: Callable[[], int]):
        def moved(name: str) -> Callable[[], Any]:
            return lambda: getattr(time, name)() + read_ahead_s() * UNITS_PER_S[name]
        vars(self).update({name: moved(name) for name in UNITS_PER_S})

    def __getattr__(self, name: str) -> Any:
        return getattr(time, name)


class Clients:
    def __init__(self) -> None:
        self.clock = ClientClock()
        self.on_reading: Callable[[], object] | None = None
        moved = MovedTimeModule(self._read_ahead_s)
        self._stand_ins = {id(getattr(time, name)): getattr(moved, name) for name in UNITS_PER_S}
        self._stand_ins[id(time)] = moved
        self._searched: set[str] = set()

    def _read_ahead_s(self) -> int:
        if (on_reading := self.on_reading) and not self.clock._handle._inherited():
            on_reading()
        return self.clock._ahead_ms() // 1000

    def give_clock(self, frame: FrameType | None) -> None:
        """To the clients among the modules that are sending a command."""
        while frame:
            names, frame = frame.f_globals, frame.f_back
            if (module := str(names.get("__name__"))) in self._searched:
                continue
            self._searched.add(module)
            if module.partition(".")[0] not in NOT_CLIENTS and any(
                    value is way for value in list(names.values()) for way in WAYS_TO_CONNECT):
                names.update({name: self._stand_ins[id(value)]
                              for name, value in list(names.items())
                              if id(value) in self._stand_ins})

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

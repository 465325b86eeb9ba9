"""The clock that clients see, so that a test need not wait out their timers."""

import ctypes
import os
import sys
import time
from collections.abc import Callable
from datetime import timedelta
from types import ModuleType
from typing import Any

from mclab._native.declare import milliseconds
from mclab._native.handle import Handle
from mclab._native.library import call, lib

# A test runner times its tests, and the standard library its locks, in real time.
KEEP_REAL_TIME = {"mclab", "_pytest", "pytest_timeout", "xdist", "execnet", "hypothesis",
                  "freezegun", "time_machine", *sys.stdlib_module_names}

followed: list["ClientClock"] = []


class MovedTime:
    """Stands in for a function of the time module. While no clock is followed, it changes
    nothing, so a module that keeps hold of it comes to no harm."""

    def __init__(self, name: str, units_per_ms: float):
        self.__name__ = name
        self.real: Callable[[], float] = getattr(time, name)
        self._units_per_ms = units_per_ms

    def __call__(self) -> float:
        return self.real() + sum(clock._ahead_ms() for clock in followed) * self._units_per_ms


STAND_INS = [MovedTime("time", 0.001), MovedTime("time_ns", 1_000_000),
             MovedTime("monotonic", 0.001), MovedTime("monotonic_ns", 1_000_000)]

# Where the functions are known: in `time`, and in modules that have said `from time import time`.
places: list[tuple[dict[str, Any], str, MovedTime]] = [
    (vars(time), each.__name__, each) for each in STAND_INS]
searched: set[str] = set()


def search_new_modules() -> None:
    wanted = {id(function): each for each in STAND_INS for function in (each, each.real)}
    for name in sys.modules.keys() - searched:
        searched.add(name)
        module = sys.modules.get(name)
        # A subclass may be a lazy module, which looking would load.
        if type(module) is ModuleType and name.partition(".")[0] not in KEEP_REAL_TIME:
            places.extend((vars(module), key, wanted[id(value)])
                          for key, value in list(vars(module).items()) if id(value) in wanted)


def use_stand_ins(use: bool) -> None:
    """Leaves alone what someone else, such as a mock, has replaced meanwhile."""
    search_new_modules()
    for names, key, each in places:
        if names.get(key) is (each.real if use else each):
            names[key] = each if use else each.real


class ClientClock:
    """Real time plus all that it has been advanced by. It never goes back.

    Inside a `with`, or from follow() to unfollow(), time.time() and time.monotonic() of this
    process show it. Other processes follow it if they are started with environment().
    Cluster(client_clock=True) makes one, follows it, and advances it with the cluster's clock.
    """

    def __init__(self) -> None:
        self._pointer = ctypes.c_void_p()
        self._handle = Handle(self, self._pointer, lib.mcl_client_clock_destroy)
        call(lib.mcl_client_clock_create, ctypes.byref(self._pointer))

    @property
    def ahead(self) -> float:
        """Seconds by which it is ahead of real time."""
        return self._ahead_ms() / 1000

    def advance(self, seconds: float | timedelta) -> None:
        """Move this clock alone, so that clients' timers run out and no item expires."""
        with self._handle as clock:
            call(lib.mcl_client_clock_advance, clock, milliseconds("seconds", seconds))

    def environment(self) -> dict[str, str]:
        """Variables to add to the environment of a new process, so that it follows this clock."""
        entries = ctypes.POINTER(ctypes.c_char_p)()
        with self._handle as clock:
            call(lib.mcl_client_clock_environment, clock, ctypes.byref(entries))
            variables: dict[str, str] = {}
            while entry := entries[len(variables)]:
                name, _, value = os.fsdecode(entry).partition("=")
                variables[name] = value
            return variables

    def follow(self) -> None:
        if self not in followed:
            followed.append(self)
            use_stand_ins(True)

    def unfollow(self) -> None:
        if self in followed:
            followed.remove(self)
            use_stand_ins(bool(followed))

    def __enter__(self) -> "ClientClock":
        self.follow()
        return self

    def __exit__(self, *_: object) -> None:
        self.unfollow()

    def _ahead_ms(self) -> int:
        # Not through the handle, which refuses a forked child. At exit the clock is gone.
        return 0 if self._handle.closed else int(lib.mcl_client_clock_ahead_ms(self._pointer))

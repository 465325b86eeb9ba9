"""The cluster that tests are explored on, and one run of a test's body under a schedule."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import NoReturn

import pytest

from mclab._native.control import serve_control
from mclab._native.library import lib
from mclab.cluster import Cluster
from mclab.explore.clients import Clients
from mclab.explore.senders import describe_stack, locate, watching
from mclab.pytest_shared import shared_cluster
from mclab.schedule import ScheduleState

# Unless another is given, so that a replay has the addresses of the search.
DEFAULT_SEED = 1
GRACE_S = 1.0


class Overdue(BaseException):
    """Raised in a test that runs on although its faults have been lifted."""


def raise_overdue(*_: object) -> NoReturn:
    raise Overdue  # which, from a trace function, also ends the tracing


def interrupt(frame: FrameType | None, root: Path) -> None:
    """Raises Overdue when the application's own code next runs, or at once if called again first.
    A client that was stopped between a request and its reply would read that in the next run."""
    caller = frame
    while caller and not locate(caller.f_code.co_filename, root):
        caller = caller.f_back
    if not caller or caller is frame or sys.gettrace():
        if caller and caller.f_trace is raise_overdue:
            sys.settrace(None)
        raise Overdue
    caller.f_trace = raise_overdue
    sys.settrace(lambda *_: None)


@dataclass
class Attempt:
    """What is asked of the next run of a test's body, and then what came of it."""
    schedule: str = ""
    timeout_s: float = 0
    wants_senders: bool = False
    state: ScheduleState | None = None
    hung_at: str | None = None  # the stack, if it ran out of time


class Stage:
    def __init__(self, config: pytest.Config, seed: int | None):
        self.seed = seed or DEFAULT_SEED
        if worker := os.environ.get("PYTEST_XDIST_WORKER", "").removeprefix("gw"):
            self.seed += 1 + int(worker) if worker.isdigit() else 0
        variables = pytest.MonkeyPatch()
        config.add_cleanup(variables.undo)
        variables.delenv("MCLAB_CONTROL", raising=False)  # or the session would attach to that
        cluster = shared_cluster(config, self.seed)
        assert isinstance(cluster, Cluster)
        self.cluster = cluster
        if url := serve_control(cluster._handle, config.add_cleanup):
            variables.setenv("MCLAB_CONTROL", url)
        self.clients = Clients()
        self._root = config.rootpath

    @contextlib.contextmanager
    def performing(self, attempt: Attempt) -> Iterator[None]:
        """Around the body alone, so that fixtures can always be set up and torn down."""
        with contextlib.ExitStack() as stack:
            schedule = self.cluster.schedule(attempt.schedule, self.clients.clock)
            stack.callback(schedule.end)
            stack.callback(lambda: setattr(attempt, "state", schedule.state))
            if "+" in attempt.schedule:  # an outage that ends
                self.clients.on_reading = lambda: self.cluster._call(lib.mcl_cluster_hurry_client)
                stack.callback(setattr, self.clients, "on_reading", None)
            if attempt.timeout_s:
                stack.enter_context(self._time_limit(attempt))
            if attempt.wants_senders:
                stack.enter_context(watching(self._on_send))
            yield

    def _on_send(self, frame: FrameType) -> None:
        self.clients.give_clock(frame)
        sender = describe_stack(frame, self._root)
        self.cluster._call(lib.mcl_cluster_name_sender, sender.encode(errors="backslashreplace"))

    @contextlib.contextmanager
    def _time_limit(self, attempt: Attempt) -> Iterator[None]:
        """Lifting the faults frees a test that waits for the cache. A signal frees any other."""
        test_thread, done = threading.get_ident(), threading.Event()
        can_signal = threading.current_thread() is threading.main_thread()

        def watch() -> None:
            if done.wait(attempt.timeout_s):
                return
            attempt.hung_at = describe_stack(sys._current_frames().get(test_thread), self._root)
            self.cluster._call(lib.mcl_cluster_end_schedule)
            while can_signal and not done.wait(GRACE_S):
                signal.pthread_kill(test_thread, signal.SIGUSR2)

        def give_up(_number: int, frame: FrameType | None) -> None:
            if not done.is_set():
                interrupt(frame, self._root)

        before = signal.signal(signal.SIGUSR2, give_up) if can_signal else None
        watchdog = threading.Thread(target=watch, name="mclab time limit", daemon=True)
        watchdog.start()
        try:
            yield
        finally:
            done.set()
            watchdog.join()
            if can_signal:
                signal.signal(signal.SIGUSR2, before or signal.SIG_DFL)

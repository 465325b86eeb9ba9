"""Calls mcl_explore(), which calls back for each run of the test."""

import contextlib
import ctypes
import json
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

from mclab._native import explore as c
from mclab._native.declare import filled
from mclab._native.library import call, lib
from mclab.cluster import Cluster

Json = dict[str, Any]


def check_options(**options: Any) -> None:
    call(lib.mcl_explore_check_options, ctypes.byref(filled(c.ExploreOptions, **options)))


def fail(run: c.Run, message: str, symptom: str) -> None:
    """Tell the search why the run failed."""
    def fit(text: str, size: int) -> bytes:
        return text.encode(errors="backslashreplace").replace(b"\0", b"\\0")[:size - 1]
    run.message = fit(message, c.MESSAGE_SIZE)
    run.symptom = fit(symptom, c.SYMPTOM_SIZE)


class Search:
    """`stopped_by` is what ended it early, such as Ctrl-C. The caller raises that once it has dealt
    with the report, because an exception cannot pass through C."""

    def __init__(self, run_test: Callable[[c.Run], c.Outcome]):
        self.stopped_by: BaseException | None = None
        self._run_test = run_test
        self._in_test = False

    def conduct(self, cluster: Cluster, **options: Any) -> Json:
        runner, result = c.TestRunner(self._run), ctypes.c_void_p()
        with cluster._handle as pointer, self._catching_interrupts():
            settings = filled(c.ExploreOptions, run=runner, clusters=ctypes.addressof(pointer),
                              **options)
            call(lib.mcl_explore, ctypes.byref(settings), ctypes.byref(result))
        try:
            report: Json = json.loads(c.Exploration.from_address(result.value or 0).json)
            return report
        finally:
            lib.mcl_exploration_free(result)

    def _run(self, _context: None, address: int) -> int:
        try:
            self._in_test = True
            if not self.stopped_by:
                outcome = self._run_test(c.Run.from_address(address))
        except BaseException as exception:
            self.stopped_by = exception
        finally:
            self._in_test = False
        return c.Outcome.CANCELLED if self.stopped_by else outcome

    def _interrupt(self, *_: object) -> None:
        self.stopped_by = KeyboardInterrupt()
        if self._in_test:
            raise self.stopped_by

    @contextlib.contextmanager
    def _catching_interrupts(self) -> Iterator[None]:
        ours = (threading.current_thread() is threading.main_thread()
                and signal.getsignal(signal.SIGINT) is signal.default_int_handler)
        if ours:
            signal.signal(signal.SIGINT, self._interrupt)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)

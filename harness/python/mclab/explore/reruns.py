"""Runs a test again with fresh fixtures, unseen by the rest of pytest.

pytest has no public way to do that, so all that we use of its insides is in this file.
"""

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

MESSAGE_LINES = 5
CLUTTER = re.compile(r"\s*($|\+ +(where|and) |Use -v )")


class Hooks:
    """A test's hooks, with some of them replaced."""

    def __init__(self, real: Any, replaced: dict[str, Callable[..., object]]):
        vars(self).update(replaced)
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


@contextlib.contextmanager
def replacing_hooks(item: pytest.Item, **replaced: Callable[..., object]) -> Iterator[None]:
    find_hooks = item.session.gethookproxy
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(vars(item.session), "gethookproxy",
                      lambda path: Hooks(find_hooks(path), replaced))
        yield


def run_first(item: pytest.Item, nextitem: pytest.Item | None,
              wants_more: Callable[[list[pytest.TestReport]], bool]) -> pytest.TestReport | None:
    """Runs and reports the test as pytest would, and returns None. But if `wants_more` says so of
    its reports, keeps the fixtures of its class, module and session, and returns the report of its
    teardown. Pass that to finish() later."""
    hooks = item.ihook
    reports: list[pytest.TestReport] = []
    more = False

    def tear_down(item: pytest.Item, nextitem: pytest.Item | None) -> None:
        nonlocal more
        more = wants_more(reports)
        hooks.pytest_runtest_teardown(item=item, nextitem=item.parent if more else nextitem)

    def log(report: pytest.TestReport) -> None:
        reports.append(report)
        if not (more and report.when == "teardown"):
            hooks.pytest_runtest_logreport(report=report)

    with replacing_hooks(item, pytest_runtest_teardown=tear_down, pytest_runtest_logreport=log):
        runtestprotocol(item, nextitem=nextitem)
    return reports[-1] if more else None


def finish(item: pytest.Item, nextitem: pytest.Item | None,
           teardown: pytest.TestReport) -> pytest.TestReport:
    """Tears down what the next test does not need. Returns the report to log."""
    capture = item.config.pluginmanager.getplugin("capturemanager")
    with capture.item_capture("teardown", item) if capture else contextlib.nullcontext():
        call = pytest.CallInfo.from_call(
            lambda: item.session._setupstate.teardown_exact(nextitem), "teardown",
            reraise=(KeyboardInterrupt, pytest.exit.Exception))
    return pytest.TestReport.from_item_and_call(item, call) if call.excinfo else teardown


@dataclass
class Failure:
    message: str
    symptom: str  # the type of the exception, or "" for a failed assertion


def describe(excinfo: "pytest.ExceptionInfo[BaseException]") -> Failure:
    asserted = excinfo.errisinstance((AssertionError, pytest.fail.Exception))
    lines = [line[:300] for line in excinfo.exconly().splitlines() if not CLUTTER.match(line)]
    return Failure("\n".join(lines[:MESSAGE_LINES]), "" if asserted else excinfo.typename)


def run_again(item: pytest.Item) -> Failure | None:
    failures: list[Failure] = []
    reports: list[pytest.TestReport] = []

    def note_failure(excinfo: "pytest.ExceptionInfo[BaseException]", **_: object) -> str:
        failures.append(describe(excinfo))  # a whole traceback would take longer than the test
        return failures[-1].message

    with (replacing_hooks(item, pytest_runtest_logreport=lambda report: reports.append(report),
                          pytest_exception_interact=lambda **_: None),
          pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(record=True)):
        for name, value in {"repr_failure": note_failure, "_repr_failure_py": note_failure,
                            "_report_sections": [], "user_properties": []}.items():
            patch.setitem(vars(item), name, value)
        if type(item) is pytest.Function and item.cls:  # so that it gets a new instance
            vars(item).pop("_obj", None)
            vars(item).pop("_instance", None)
        runtestprotocol(item, nextitem=item.parent)  # type: ignore[arg-type]

    failed = next((report for report in reports if report.failed), None)
    if failed is None:
        return None
    return failures[0] if failures else Failure(failed.longreprtext[-1000:], "")


def stop_other_timers(item: pytest.Item) -> None:
    """pytest-timeout's limit is meant for one run, and not for a whole search."""
    if cancel := getattr(item.config.hook, "pytest_timeout_cancel_timer", None):
        cancel(item=item)

"""Gathers each test's exploration, also from xdist's workers, and reports them all at the end."""

import json
import re
from pathlib import Path
from typing import Any

import pytest

from mclab.explore.search import Json

BY_HARM = ["stale", "hang", "no-fallback", "needs-cache"]
NAMES_SHOWN = 3

# From this many places on, a missing fallback is the way the client is used, and one cause.
EVERYWHERE = 3


def cause_of(finding: Json) -> tuple[str, ...]:
    """Tests that run through the same line of the application find the same cause."""
    if finding["kind"] == "hang" and finding["schedule"].startswith("hang@"):
        return ("no timeout",)
    shape = re.sub(r"[A-Za-z0-9]*\d[A-Za-z0-9]*|[A-Za-z]{20,}", "*", finding["key"])
    return finding["kind"], shape, finding["sender"].partition("\n")[0]


def place_of(finding: Json) -> str:
    return str(finding["sender"].partition(": ")[0] or ascii(finding["key"]))


def test_of(finding: Json) -> str:
    return str(finding["test"])


def name_some(names: list[str]) -> str:
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more


def count(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"


class Summary:
    def __init__(self, config: pytest.Config):
        self._explorations: dict[str, Json] = {}
        self._interrupted = False
        path = config.getoption("mclab_report")
        self._path = Path(config.invocation_params.dir, path) if path else None
        try:
            self._write()  # now, so that a bad path does not come to light only after a long run
        except OSError as cause:
            raise pytest.UsageError(f"--mclab-report: {cause}") from None

    def _report(self) -> Json:
        tests = sorted(self._explorations.items())

        def gather(member: str) -> list[Json]:
            return sorted((finding for _, each in tests for finding in each[member]),
                          key=lambda finding: BY_HARM.index(finding["kind"]))
        return {
            "runs": sum(each["runs"] for _, each in tests),
            "complete": bool(tests) and not self._interrupted and all(
                each["complete"] for _, each in tests),
            "findings": gather("findings"),
            "accepted": gather("accepted"),
            "tests": [{"test": test, **{name: each[name] for name in ("runs", "complete", "notes")}}
                      for test, each in tests],
        }

    def _write(self) -> None:
        if self._path:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.write_text(json.dumps(self._report(), indent=2) + "\n")

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if exploration := getattr(report, "mclab_exploration", None):
            self._explorations[report.nodeid] = exploration

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._interrupted = session.exitstatus == pytest.ExitCode.INTERRUPTED or bool(
            session.shouldfail)
        self._write()
        if self._report()["findings"] and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        report, say = self._report(), terminalreporter.write_line
        causes: dict[tuple[str, ...], list[Json]] = {}
        for finding in report["findings"]:
            causes.setdefault(cause_of(finding), []).append(finding)
        unguarded = [cause for cause in causes if cause[0] == "no-fallback"]
        for cause in unguarded[1:] if len(unguarded) >= EVERYWHERE else ():
            causes[unguarded[0]] += causes.pop(cause)

        terminalreporter.section("mclab explore")
        for first, *others in causes.values():
            headline, _, details = first["text"].rstrip().partition("\n")
            say(headline, red=True, bold=True)
            say(details)
            for label, name_of in ("also at", place_of), ("also in", test_of):
                if names := sorted(set(map(name_of, others)) - {name_of(first)}):
                    say(f"  {label}  {name_some(names)}")
            say("")

        notes: dict[str, list[str]] = {}
        for test in report["tests"]:
            for note in re.findall(r"^\S.*(?:\n .*)*", test["notes"], re.MULTILINE):
                notes.setdefault(note, []).append(test["test"])
        for note, tests in notes.items():
            say(f"{note}\n  ({name_some(tests)})")

        if not report["tests"]:
            say("No passing test sent a command to the cluster, so nothing was explored. Point "
                "the client at the servers in MCLAB_SERVERS.", yellow=True)
            return
        accepted = len({cause_of(finding) for finding in report["accepted"]})
        say(f"{count(len(causes), 'finding')}{f' and {accepted} accepted' if accepted else ''} in "
            f"{count(report['runs'], 'run')} of {count(len(report['tests']), 'test')}. The search "
            f"is {'complete' if report['complete'] else 'incomplete'}.")
        if causes:  # for pytest's last line, which would otherwise say only "passed"
            terminalreporter.stats["found by mclab"] = [object()] * len(causes)

"""The options, and what happens to each test under --mclab-explore or --mclab-schedule."""

import os
import shlex
import time
from collections.abc import Generator
from typing import Any

import pytest

from mclab._native import explore as c
from mclab._native.declare import milliseconds, uint32
from mclab.errors import InvalidError
from mclab.explore import reruns
from mclab.explore.search import Json, Search, check_options, fail
from mclab.explore.stage import DEFAULT_SEED, Attempt, Stage
from mclab.explore.summary import Summary
from mclab.pytest_report import history_path

STAGE = pytest.StashKey[Stage]()
IS_RERUN = pytest.StashKey[bool]()

FAULTS = ["evict", "restart", "error", "lose-reply", "late", "outage", "crash", "blackout", "hang"]

NEEDED_BY_REPLAY = {"-c", "-o", "--rootdir", "--import-mode", "--ds", "--dc"}

# A hang takes the client's whole timeout, or ours. Tests share their clients, so once hangs have
# taken this long, further ones would tell nothing new.
HANGS_MAX_S = 30
REPLAYED_HANG_S = 8
SLOWDOWN_BY_SENDERS = 2
PROGRESS_EVERY_S = 0.2


def add_options(parser: pytest.Parser) -> None:
    add = parser.getgroup("mclab").addoption
    add("--mclab-explore", action="store_true",
        help="run each test that uses the cache under many failures, and report what breaks it")
    add("--mclab-schedule", metavar="TEXT", help="run each test under this schedule of failures")
    add("--mclab-report", metavar="FILE", help="write the findings there as JSON")
    add("--mclab-faults", metavar="LIST", help=f"explore only these: {', '.join(FAULTS)}")
    add("--mclab-budget", type=int, metavar="RUNS", help="the most runs of a test (default: 1000)")
    add("--mclab-timeout", type=float, metavar="SECONDS",
        help="a longer run hangs (default: 6, plus five times a run with no fault)")
    accept = "known findings: KIND, KIND:PATTERN, key:PATTERN or test:PATTERN"
    add("--mclab-accept", action="append", default=[], metavar="LIST", help=accept)
    parser.addini("mclab_accept", accept, type="linelist")


def prepare(config: pytest.Config, options: Any) -> None:
    """Starts the cluster if the options ask for one, unless that has been done."""
    if (options.mclab_explore or options.mclab_schedule is not None) and STAGE not in config.stash:
        config.stash[STAGE] = Stage(config, options.mclab_seed)


def configure(config: pytest.Config) -> None:
    options = config.option
    prepare(config, options)
    if options.mclab_explore and options.mclab_schedule is not None:
        raise pytest.UsageError("give either --mclab-explore or --mclab-schedule")
    if options.mclab_report and not options.mclab_explore:
        raise pytest.UsageError("--mclab-report needs --mclab-explore")
    for name in "budget", "timeout":
        if (value := getattr(options, f"mclab_{name}")) is not None and not value > 0:
            raise pytest.UsageError(f"--mclab-{name} must be more than 0")
    try:
        if options.mclab_schedule is not None:
            config.pluginmanager.register(Replayer(config))
        elif options.mclab_explore:
            config.pluginmanager.register(Explorer(config))
    except InvalidError as mistake:
        raise pytest.UsageError(f"mclab: {mistake}") from None
    if options.mclab_explore and not hasattr(config, "workerinput"):
        config.pluginmanager.register(Summary(config))


def can_lend_cluster(config: pytest.Config, marked: dict[str, Any]) -> bool:
    """Whether a test that asks for a cluster of its own should get the one that is explored."""
    return STAGE in config.stash and not marked.keys() & {"upstream", "history_mb", "host", "port"}


def is_rerun(item: pytest.Item) -> bool:
    return item.stash.get(IS_RERUN, False)


def hang_message(attempt: Attempt) -> str:
    return f"Still running after {attempt.timeout_s:.1f} s, at\n{attempt.hung_at}"


def history_prefix(item: pytest.Item) -> str | None:
    try:
        path = history_path(item, 0)
    except OSError:
        return None  # a checkout that cannot be written to can still be explored
    return f"{path.with_suffix('')}-" if path and os.access(path.parent, os.W_OK) else None


class Replayer:
    def __init__(self, config: pytest.Config):
        self._stage = config.stash[STAGE]
        self._schedule: str = config.option.mclab_schedule
        self._timeout_s = config.option.mclab_timeout or (
            REPLAYED_HANG_S if "hang@" in self._schedule else 0)
        self._attempt = Attempt()
        self._stage.cluster.schedule(self._schedule).end()  # refuses a bad one

    @pytest.hookimpl(hookwrapper=True)  # type: ignore[misc]
    def pytest_runtest_protocol(self) -> Generator[None, Any, None]:
        self._stage.cluster.reset(seed=self._stage.seed)
        yield
        self._stage.clients.forget_faults()

    @pytest.hookimpl(hookwrapper=True, trylast=True)  # type: ignore[misc]
    def pytest_runtest_call(self) -> Generator[None, Any, None]:
        self._attempt = Attempt(self._schedule, self._timeout_s, wants_senders=True)
        with self._stage.performing(self._attempt):
            yield

    @pytest.hookimpl(hookwrapper=True)  # type: ignore[misc]
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, None]:
        report = (yield).get_result()
        state = self._attempt.state
        if report.when != "call" or state is None:
            return
        verdict = self._stage.cluster.check()
        if self._attempt.hung_at is not None:
            report.outcome, report.longrepr = "failed", hang_message(self._attempt)
        elif verdict and report.passed:
            report.outcome, report.longrepr = "failed", str(verdict)
        elif state.struck < state.steps and state.commands:
            item.warn(pytest.PytestWarning(f"a command that {state.text} aims at never came"))


class Explorer:
    def __init__(self, config: pytest.Config):
        self._config = config
        self._stage = config.stash[STAGE]
        self._attempt = Attempt()
        self._hangs_s = self._next_progress = 0.0
        options = config.option
        self._options: dict[str, Any] = {
            "budget": options.mclab_budget,
            "timeout_ms": milliseconds("--mclab-timeout", options.mclab_timeout or 0, uint32),
            "faults": options.mclab_faults,
            "accept": "\n".join([*config.getini("mclab_accept"), *options.mclab_accept]),
        }
        check_options(**self._options)

    @pytest.hookimpl(hookwrapper=True, trylast=True)  # type: ignore[misc]
    def pytest_runtest_call(self) -> Generator[None, Any, None]:
        with self._stage.performing(self._attempt):
            yield

    @pytest.hookimpl(tryfirst=True)  # type: ignore[misc]
    def pytest_runtest_protocol(self, item: pytest.Item, nextitem: pytest.Item | None) -> bool:
        self._stage.cluster.reset(seed=self._stage.seed)
        self._attempt = Attempt()
        search = Search(lambda run: self._run_again(item, run))
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        if report := reruns.run_first(item, nextitem, self._is_worth_exploring):
            reruns.stop_other_timers(item)
            item.stash[IS_RERUN] = True
            exploration = self._explore(item, search) if report.passed else None
            if not search.stopped_by:
                report = reruns.finish(item, nextitem, report)
            vars(report)["mclab_exploration"] = exploration  # xdist sends it along
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        if search.stopped_by:
            raise search.stopped_by
        return True

    def _is_worth_exploring(self, reports: list[pytest.TestReport]) -> bool:
        state = self._attempt.state
        return bool(state and state.commands) and all(
            report.passed and not hasattr(report, "wasxfail") for report in reports)

    def _explore(self, item: pytest.Item, search: Search) -> Json:
        options = dict(self._options)
        spare_hangs = self._hangs_s > HANGS_MAX_S and not options["faults"]
        if spare_hangs:
            options["faults"] = ",".join(fault for fault in FAULTS if fault != "hang")
        before, after = self._replay_line(item)
        exploration = search.conduct(self._stage.cluster, test=item.nodeid, replay_before=before,
                                     replay_after=after, history_prefix=history_prefix(item),
                                     **options)
        self._show_progress("")
        if spare_hangs:
            exploration["notes"] += "Hangs were not tried, as earlier ones had taken long.\n"
        return exploration

    def _run_again(self, item: pytest.Item, run: c.Run) -> c.Outcome:
        started = time.perf_counter()
        if started > self._next_progress:
            self._next_progress = started + PROGRESS_EVERY_S
            self._show_progress(f" run {run.number}, {run.waiting} to go, {run.found} found")
        attempt = self._attempt = Attempt(run.schedule.decode(), run.timeout_ms / 1000,
                                          run.wants_senders)
        attempt.timeout_s *= SLOWDOWN_BY_SENDERS if run.wants_senders and not run.schedule else 1
        failure = reruns.run_again(item)
        if attempt.schedule or failure:
            self._stage.clients.forget_faults()
        if "hang@" in attempt.schedule:
            self._hangs_s += time.perf_counter() - started

        if attempt.hung_at is not None:
            fail(run, hang_message(attempt), "")
            return c.Outcome.TIMED_OUT
        if failure:
            fail(run, failure.message, failure.symptom)
        return c.Outcome.FAILED if failure else c.Outcome.PASSED

    def _show_progress(self, text: str) -> None:
        """After the test's own mark, and with the cursor put back for the next one."""
        terminal = self._config.pluginmanager.getplugin("terminalreporter")
        if terminal and terminal.isatty and not hasattr(self._config, "workerinput"):
            terminal._tw._file.write(f"\x1b7\x1b[?7l{text}\x1b[K\x1b[?7h\x1b8")
            terminal.flush()

    def _replay_line(self, item: pytest.Item) -> tuple[str, str]:
        path = os.path.relpath(item.path, self._config.invocation_params.dir)
        test = path + "".join(item.nodeid.partition("::")[1:])
        after = f" --mclab-seed={self._stage.seed}" * (self._stage.seed != DEFAULT_SEED)
        if timeout_s := self._config.option.mclab_timeout:
            after += f" --mclab-timeout={timeout_s:g}"
        given = [str(word) for word in self._config.invocation_params.args]
        kept = [word for word, before in zip(given, ["", *given])
                if word.partition("=")[0] in NEEDED_BY_REPLAY or before in NEEDED_BY_REPLAY]
        return f"pytest {shlex.join([*kept, test])} --mclab-schedule=", after

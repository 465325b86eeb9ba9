"""Running `mclab explore` and `pytest --mclab-explore` as a user would."""

import json
import os
import shlex
import subprocess
import sys

from support.programs import MCLAB, python_environment

SEARCH_DEADLINE_S = 600


def finished(*command, **options):
    return subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          timeout=SEARCH_DEADLINE_S, **options)


def explore(*words, **options):
    return finished(MCLAB, "explore", *words, **options)


def pytest_command(*words):
    return [sys.executable, "-m", "pytest", "-p", "mclab.pytest_plugin", "-p", "no:cacheprovider",
            "-q", *words]


def pytest_environment():
    environment = python_environment() | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
                                          "PYTHONDONTWRITEBYTECODE": "1"}
    environment.pop("PYTEST_XDIST_WORKER", None)
    return environment


def run_pytest(folder, *words):
    return finished(*pytest_command(*words), cwd=folder, env=pytest_environment())


def explore_tests(folder, report_path, *words):
    """The finished process, and its report."""
    done = run_pytest(folder, "--mclab-explore", f"--mclab-report={report_path}", *words)
    assert os.path.exists(report_path), done.stdout + done.stderr
    with open(report_path) as file:
        return done, json.load(file)


def replay(finding, folder=None, **options):
    """Runs the line that the finding says replays it."""
    program, *words = shlex.split(finding["replay"])
    return run_pytest(folder, *words) if program == "pytest" else finished(MCLAB, *words, **options)


def causes(report):
    return [(each["kind"], each["command"], each["key"]) for each in report["findings"]]


def kinds_by_test(report):
    found = {}
    for finding in report["findings"]:
        found.setdefault(finding["test"].partition("::")[2], []).append(finding["kind"])
    return found

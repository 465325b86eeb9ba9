import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from support.portable import is_portable
from support.programs import ROOT, python_environment

CLASSIC = ["stale", "resurrected", "stale", "lost", "lost", "safe", "stale", "stale"]
SAFE_ALONE = ["safe"] * 7 + ["stale"]
DEFAULTS = "On default options:"


def report_card(*arguments):
    return subprocess.run([sys.executable, "-m", "mclab.report_card", *arguments], timeout=300,
                          env=python_environment(),
                          capture_output=True, text=True)


def rows(output, table=0):
    text = output.split(DEFAULTS)[table]
    lines = [line.strip("|").split("|") for line in text.splitlines() if line.startswith("|")]
    return {name.strip(): [cell.strip() for cell in cells] for name, *cells in lines[2:]}


@pytest.mark.extended
def test_the_whole_card_is_the_one_in_the_docs():
    run = report_card()
    assert run.returncode == 0, run.stdout + run.stderr
    classic = ["pymemcache", "python-memcached", "pylibmc", "php-memcached", "dalli",
               "spymemcached", "twemproxy"]
    expected = {**dict.fromkeys(classic, CLASSIC),
                "mclab-naive": CLASSIC[:3] + ["safe"] * 3 + ["stale"] * 2,
                "mclab-flush": SAFE_ALONE, "mclab-replay": SAFE_ALONE, "mclab-fenced": ["safe"] * 8}
    assert {name: rows(run.stdout)[name] for name in expected} == expected, run.stdout
    assert "(missed)" not in run.stdout
    assert run.stdout in (ROOT / "docs" / "report-card.md").read_text()


def test_two_clients_with_evidence():
    run = report_card("PyMemcache", "--explain", "mclab-replay")
    assert run.returncode == 0, run.stdout + run.stderr
    assert rows(run.stdout) == {"pymemcache": CLASSIC, "mclab-replay": SAFE_ALONE}, run.stdout
    on_defaults = {"pymemcache": [*CLASSIC[:5], "hangs", "stale", "stale"],
                   "mclab-replay": SAFE_ALONE}
    if is_portable():  # which cannot move a driver's clock
        on_defaults = dict.fromkeys(on_defaults, ["n/a"] * 8)
    assert rows(run.stdout, 1) == on_defaults, run.stdout
    assert 'answered get "k" with "v1", although it had been replaced by "v2"' in run.stdout


def test_a_users_own_driver():
    command = shlex.join([sys.executable, str(Path(__file__).with_name("careless_driver.py"))])
    run = report_card("--patience", "3", "--driver", f"careless={command} {{servers}}")
    assert run.returncode == 0, run.stdout + run.stderr
    assert rows(run.stdout) == {"careless": ["n/a"] * 5 + ["mixed up", "n/a", "n/a"]}, run.stdout
    assert DEFAULTS not in run.stdout
    assert "it did not fail over in 3 s; `set k v2` last gave 'error: " in run.stdout


@pytest.mark.parametrize("command, cause", [
    ("./no-such-driver", "cannot run ./no-such-driver: No such file"),
    ("sh -c 'echo broken >&2'", "the driver exited, saying 'broken'"),
    (r"printf 'hello\033[2J\n'", r"answered `get ready` with 'hello\x1b[2J'"),
    ("head -c 9000 /dev/zero", "with over 4096 bytes"),
])
def test_a_broken_driver_is_named(command, cause):
    run = report_card("--driver", f"mine={command}")
    assert run.returncode == 1
    assert rows(run.stdout) == {"mine": ["error"] * 8}
    assert run.stdout.count(cause) == 1


@pytest.mark.parametrize("arguments, cause", [
    (["redis"], "no client is called 'redis'; there are pymemcache,"),
    (["--driver", "mine"], "is not NAME=COMMAND"),
    (["--driver", "mine='open"], "No closing quotation"),
    (["dalli", "--driver", "dalli=x"], "two clients are called 'dalli'"),
    (["--patience", "nan"], "not a number of seconds"),
])
def test_wrong_usage(arguments, cause):
    run = report_card(*arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert cause in run.stderr

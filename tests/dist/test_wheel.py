"""The wheel for this machine, on each Python and pytest that it supports."""

import os
import platform
import re
import shutil
import signal
import subprocess
import zipfile

import memcache
import pytest

from support.programs import ROOT, SLOW_S, fetch, require, run

ENVIRONMENT = {name: value for name, value in os.environ.items()
               if not name.startswith(("PYTHON", "PYTEST", "MCLAB"))} | {"PIP_NO_INDEX": "1"}

IMPORT_ALL = """
import importlib, pkgutil, re, mclab
for module in pkgutil.walk_packages(mclab.__path__, "mclab."):
    if not re.search("django|drivers|__main__", module.name):
        importlib.import_module(module.name)
"""

APPLICATION = """
import os, mclab

def test_a_price_is_cached():
    with mclab.Client(os.environ["MCLAB_SERVERS"]) as cache:
        assert "MCLAB_CONTROL" in os.environ
        try:
            cache.get("price")
        except mclab.Error:
            pass
"""


@pytest.fixture
def wheel(dist):
    found, = dist(f"linux-{platform.machine()}").glob("*.whl")
    return found


def new_python(folder, version, *packages):
    """Returns the folder of commands of a new environment, which can import the packages."""
    base = fetch("conda", f"python={version}", "pip", *packages)
    run(base / "bin" / "python", "-m", "venv", "--without-pip", "--system-site-packages", folder)
    return folder / "bin"


@pytest.mark.parametrize("python, pytest_version", [("3.10", 7), ("3.12", 8), ("3.13", 9),
                                                    ("3.14", 9)])
def test_each_python(tmp_path, wheel, python, pytest_version):
    """Debian 12's Python 3.11 runs all the other tests."""
    commands = new_python(tmp_path / "venv", python, f"pytest={pytest_version}", "six")

    def command(name, *arguments):
        return run(commands / name, *arguments, cwd=tmp_path, env=ENVIRONMENT, timeout=SLOW_S)

    command("python", "-m", "pip", "install", wheel)
    command("python", "-W", "error", "-c", IMPORT_ALL)
    assert command("mclab", "run", "--", commands / "mclab", "ctl", "status")

    shutil.copy(ROOT / "examples" / "test_failover.py", tmp_path)
    shutil.copy(memcache.__file__, tmp_path)  # this is what needs six
    (tmp_path / "test_application.py").write_text(APPLICATION)
    strictly = ["python", "-m", "pytest", "-W", "error::pytest.PytestWarning"]
    assert "1 passed" in command(*strictly, "test_failover.py")
    assert "1 passed" in command(*strictly, "--mclab-explore", "test_application.py")


def test_an_older_python_is_refused(tmp_path, wheel):
    python = new_python(tmp_path / "venv", "3.9") / "python"
    for source, reason in (wheel, "'>=3.10'"), (ROOT, "mclab needs Python 3.10 or newer"):
        result = subprocess.run([python, "-m", "pip", "install", source], env=ENVIRONMENT,
                                text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert result.returncode == 1 and reason in result.stdout


def test_pipx_gives_both_commands(tmp_path, wheel):
    folder = tmp_path / "commands"
    environment = ENVIRONMENT | {"PIPX_HOME": str(tmp_path), "PIPX_BIN_DIR": str(folder)}
    run(require("pipx"), "install", wheel, env=environment, timeout=SLOW_S)
    assert "mclabd" in run(folder / "mclabd", "-V")
    # Python ignores SIGPIPE, and a command under `mclab run` must not inherit that.
    status = run(folder / "mclab", "run", "--", "cat", "/proc/self/status")
    assert not int(re.search(r"SigIgn:\s*(\w+)", status)[1], 16) & 1 << signal.SIGPIPE - 1


@pytest.mark.parametrize("processor", ["x86_64", "aarch64"])
def test_a_linux_wheel_needs_no_newer_glibc_than_its_name_says(dist, tmp_path, processor):
    wheel, = dist(f"linux-{processor}").glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path)
    text = run(require("llvm-readelf-19"), "--dynamic", "--version-info",
               *(tmp_path / "mclab" / "lib").iterdir())
    assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", text))) <= int(wheel.name.split("_")[2])
    assert set(re.findall(r"Shared library: \[(lib\w+)", text)) <= {"libc", "libm"}

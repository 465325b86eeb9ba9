"""mclabd.exe under wine. Here the `mclabd` fixture starts that, so other tests can run again."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support.programs import BUILD, DEADLINE_S, ROOT, SLOW_S, Daemon, require, run


class Wine:
    """A Windows 10 of its own in `folder`, with its own services and registry."""

    def __init__(self, folder):
        self.drive_c = folder / "prefix" / "drive_c"
        self.log = folder / "wine.log"  # where wineserver says why it has crashed
        self.settings = {"WINEPREFIX": str(folder / "prefix"), "WINEDEBUG": "-all",
                         "WINEDLLOVERRIDES": "mscoree,mshtml=", "LC_ALL": "C.UTF-8", "DISPLAY": ""}
        self.environment = os.environ | self.settings
        self.drive_c.parent.mkdir()
        self.boot()

    def boot(self):
        """Windows' own processes start now. Later, they would keep some test's pipes open."""
        self.quietly("wineserver", "--persistent")
        self.quietly("wine", "winecfg", "-v", "win10")

    def shut_down(self):
        self.quietly("wineserver", "--kill", check=False)  # it fails if there is none
        self.quietly("wineserver", "--wait")

    def quietly(self, program, *arguments, check=True):
        with self.log.open("a") as log:
            subprocess.run([require(program), *arguments], env=self.environment, timeout=SLOW_S,
                           check=check, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def start(self, *command, **options):
        return subprocess.Popen(["wine", *map(str, command)], env=self.environment, text=True,
                                stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                stderr=subprocess.STDOUT, **options)

    def run(self, *command, code=0):
        """What a command printed. It must exit with `code`."""
        with self.start(*command) as process:
            try:
                output, _ = process.communicate(timeout=2 * DEADLINE_S)
            finally:
                process.kill()
        assert process.returncode == code, output
        return output

    def close(self):
        self.shut_down()
        shutil.rmtree(self.drive_c.parent)


@pytest.fixture(scope="session")
def wine(tmp_path_factory):
    with contextlib.closing(Wine(tmp_path_factory.mktemp("wine"))) as windows:
        yield windows


@pytest.fixture(scope="session")
def windows_build():
    folder = BUILD / "windows"
    folder.mkdir(exist_ok=True)
    locked = ["flock", folder]  # several test processes may come here at once
    run(*locked, ROOT / "tools" / "cross", "windows-x86_64", folder, "-DMCLAB_WERROR=ON",
        timeout=SLOW_S)
    run(*locked, "ninja", "-C", folder, timeout=SLOW_S)
    return folder


@pytest.fixture(scope="session")
def exe(windows_build) -> Path:
    return windows_build / "bin" / "mclabd.exe"


@pytest.fixture
def mclabd(wine, exe, tmp_path):
    script = tmp_path / "mclabd"
    settings = " ".join(f"{name}='{value}'" for name, value in wine.settings.items())
    script.write_text(f"#!/bin/sh\nexec env {settings} wine '{exe}' \"$@\"\n")
    script.chmod(0o755)
    with contextlib.ExitStack() as stack:
        yield lambda *flags: stack.enter_context(Daemon(str(script), *flags))

"""The clients that the report card knows, and the command that runs each one's driver."""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from mclab._native.library import locate
from mclab.report_card.driver import DriverError

DRIVERS = Path(__file__).parent / "drivers"
SPYMEMCACHED_JAR = "/usr/share/java/spymemcached.jar"
QUICK_JVM = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"]

# Given a scratch folder, prepares a driver and returns its command.
Recipe = Callable[[Path], list[str]]


def fixed(*command: str | Path) -> Recipe:
    return lambda _scratch: [str(word) for word in command]


def in_python(name: str) -> Recipe:
    return lambda scratch: [sys.executable, str(DRIVERS / "python_clients.py"), name, str(scratch)]


def prepare(*command: str | Path, **variables: str) -> str:
    """Run a compiler or the like, and return what it printed."""
    name = Path(command[0]).name
    try:
        return subprocess.run(command, check=True, capture_output=True, text=True,
                              env={**os.environ, **variables}).stdout.strip()
    except OSError as cause:
        raise DriverError(f"cannot run {name}: {cause.strerror}") from None
    except subprocess.CalledProcessError as cause:
        raise DriverError(f"{name} failed, saying {cause.stderr[:300]!r}") from None


def spymemcached(scratch: Path) -> list[str]:
    prepare("javac", *(f"-J{flag}" for flag in QUICK_JVM), "-cp", SPYMEMCACHED_JAR, "-d", scratch,
            DRIVERS / "SpyDriver.java")
    return ["java", *QUICK_JVM, "-cp", f"{SPYMEMCACHED_JAR}:{scratch}", "SpyDriver"]


def gomemcache(scratch: Path) -> list[str]:
    prepare("go", "build", "-o", scratch / "driver", DRIVERS / "go_driver.go", GO111MODULE="off",
            GOPATH=f"{os.environ.get('GOPATH', scratch)}:/usr/share/gocode")
    return [str(scratch / "driver")]


def memjs(_scratch: Path) -> list[str]:
    """A checkout fetches memjs. Elsewhere it must be in $NODE_PATH."""
    command = ["node", str(DRIVERS / "memjs_driver.js")]
    fetch = DRIVERS.joinpath("../../../../../tools/fetch").resolve()
    if not fetch.with_name("recipes").joinpath("npm.bash").exists():
        return command
    return ["env", f"NODE_PATH={prepare(fetch, 'npm')}/node_modules", *command]


def ours(policy: str) -> Recipe:
    beside_library = Path(locate()).parent.parent / "bin" / "mclab"
    found = beside_library.is_absolute() and beside_library.exists()
    return fixed(beside_library if found else "mclab",
                 "shell", "--servers", "{servers}", "--failback", policy)


CLIENTS: dict[str, Recipe] = {
    "pymemcache": in_python("pymemcache"),
    "python-memcached": in_python("python-memcached"),
    "pylibmc": in_python("pylibmc"),
    "php-memcached": fixed("php", DRIVERS / "php_driver.php"),
    "dalli": fixed("ruby", DRIVERS / "dalli_driver.rb"),
    "spymemcached": spymemcached,
    "gomemcache": gomemcache,
    "memjs": memjs,
    "twemproxy": in_python("twemproxy"),
    "mclab-naive": ours("naive"),
    "mclab-flush": ours("flush"),
    "mclab-replay": ours("replay"),
    "mclab-fenced": ours("fenced"),
}

# No option makes these fail over, so there is no use in waiting for it.
NEVER_FAIL_OVER = {gomemcache}

"""The clients that the report card knows, and the command that runs each one's driver."""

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


def spymemcached(scratch: Path) -> list[str]:
    compiler = ["javac", *(f"-J{flag}" for flag in QUICK_JVM), "-cp", SPYMEMCACHED_JAR,
                "-d", str(scratch), str(DRIVERS / "SpyDriver.java")]
    try:
        subprocess.run(compiler, check=True, capture_output=True, text=True)
    except OSError as cause:
        raise DriverError(f"cannot run javac: {cause.strerror}") from None
    except subprocess.CalledProcessError as cause:
        raise DriverError(f"javac failed, saying {cause.stderr[:300]!r}") from None
    return ["java", *QUICK_JVM, "-cp", f"{SPYMEMCACHED_JAR}:{scratch}", "SpyDriver"]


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
    "twemproxy": in_python("twemproxy"),
    "mclab-naive": ours("naive"),
    "mclab-flush": ours("flush"),
    "mclab-replay": ours("replay"),
}

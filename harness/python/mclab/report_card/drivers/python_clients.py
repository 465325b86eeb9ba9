"""Report card drivers for Python's clients and twemproxy: python_clients.py NAME SCRATCH_FOLDER.

Each has the options that make it fail over and back within seconds, or with $MCLAB_DEFAULT_OPTIONS
none at all.
"""

import atexit
import importlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

SERVERS = os.environ["MCLAB_SERVERS"].split(",")
TUNED = "MCLAB_DEFAULT_OPTIONS" not in os.environ


def tuned(**options: Any) -> dict[str, Any]:
    return options if TUNED else {}


class Adapter:
    """The calls as pymemcache spells them."""

    def __init__(self, client: Any):
        self.client = client
        self.tokens: dict[str, Any] = {}

    def gets(self, key: str) -> Any:
        value, self.tokens[key] = self.client.gets(key) or (None, None)
        return value

    def cas(self, key: str, value: bytes) -> Any:
        """True if stored, None if the key is missing."""
        return self.client.cas(key, value, self.tokens[key])

    def answer(self, command: str, key: str, value: str = "") -> str:
        if command == "set":
            return "stored" if self.client.set(key, value.encode()) else "error: not stored"
        if command == "delete":
            return "deleted" if self.client.delete(key) else "miss"
        if command == "cas":
            stored = self.cas(key, value.encode())
            return "stored" if stored else "miss" if stored is None else "conflict"
        found = self.gets(key) if command == "gets" else self.client.get(key)
        return f"hit {found.decode()}" if found else "miss"


class KeepsTokens(Adapter):
    def gets(self, key: str) -> Any:
        return self.client.gets(key)

    def cas(self, key: str, value: bytes) -> Any:
        return self.client.cas(key, value)


class WithoutCas(Adapter):
    """For a client whose cas must be turned on by an option."""

    def answer(self, command: str, key: str, value: str = "") -> str:
        return "error: unsupported" if command == "gets" else super().answer(command, key, value)


def pymemcache() -> Adapter:
    return Adapter(importlib.import_module("pymemcache").HashClient(SERVERS, **tuned(
        retry_attempts=1, retry_timeout=0.2, dead_timeout=2, timeout=0.5, connect_timeout=0.5,
        default_noreply=False)))


def python_memcached() -> Adapter:
    return (KeepsTokens if TUNED else WithoutCas)(importlib.import_module("memcache").Client(
        SERVERS, **tuned(dead_retry=2, socket_timeout=0.5, cache_cas=True)))


def pylibmc() -> Adapter:
    behaviors = tuned(ketama=True, remove_failed=1, failure_limit=1, retry_timeout=1,
                      dead_timeout=2, connect_timeout=500, _poll_timeout=500, cas=True)
    client = importlib.import_module("pylibmc").Client(SERVERS, behaviors=behaviors)
    return Adapter(client) if TUNED else WithoutCas(client)


def twemproxy() -> Adapter:
    """Starts a proxy, which ends with this process, and talks to it with pymemcache."""
    path = Path(sys.argv[2], str(os.getpid()))
    options = tuned(distribution="ketama", auto_eject_hosts="true", server_failure_limit=1,
                    server_retry_timeout=2000, timeout=500)
    path.with_suffix(".yml").write_text("".join([
        f"pool:\n  listen: {path}\n", *(f"  {name}: {value}\n" for name, value in options.items()),
        "  servers:\n", *(f"    - {server}:1\n" for server in SERVERS)]))

    # It insists on a port for statistics. One that is bound and not listening is ours to share.
    with socket.socket() as reserved:
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        proxy = subprocess.Popen(
            [shutil.which("nutcracker") or "/usr/sbin/nutcracker", "-c", path.with_suffix(".yml"),
             "-a", "127.0.0.1", "-s", str(reserved.getsockname()[1])], stdout=sys.stderr)
        atexit.register(proxy.kill)
        while not path.exists():
            if proxy.poll() is not None:
                sys.exit(proxy.returncode)
            time.sleep(0.01)
    return Adapter(importlib.import_module("pymemcache").Client(str(path), default_noreply=False))


def main() -> None:
    adapter = {"pymemcache": pymemcache, "python-memcached": python_memcached, "pylibmc": pylibmc,
               "twemproxy": twemproxy}[sys.argv[1]]()
    for line in sys.stdin:
        try:
            print(adapter.answer(*line.split()), flush=True)
        except Exception as cause:
            print(f"error: {cause!r}", flush=True)


if __name__ == "__main__":
    main()

"""Where the built programs are, and running memcached or mclabd for the length of a test."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("MCLAB_BUILD_DIR", ROOT / "build")).resolve()
MCLAB = str(BUILD / "bin" / "mclab")
MCLABD = str(BUILD / "bin" / "mclabd")
PUBLIC_HEADERS = sorted(ROOT.glob("*/include/mclab/*.h"))
DEADLINE_S = 30
SLOW_S = 1800  # for what compiles or installs


def require(program):
    """The program's path. A missing one fails the test."""
    path = shutil.which(program)
    assert path, f"{program} is not installed; ./dev test installs it"
    return path


def python_environment():
    """The environment of a child Python that imports this checkout's mclab."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "harness" / "python"),
                   "MCLAB_BUILD_DIR": str(BUILD)}
    if runtime := os.environ.get("MCLAB_ASAN_RUNTIME"):
        environment |= {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0"}
    return environment


def run(*command, timeout=DEADLINE_S, **options):
    """The output of a command that must succeed."""
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            timeout=timeout, **options)
    assert result.returncode == 0, f"{command} failed:\n{result.stdout}{result.stderr}"
    return result.stdout


def fetch(recipe, *arguments):
    """The folder that tools/recipes/RECIPE.bash fills. Only a machine's first call takes time."""
    return Path(run(ROOT / "tools" / "fetch", recipe, *arguments, timeout=SLOW_S).strip())


def memcached_program(version):
    """Real memcached: "1.6.18", which is the reference, or "1.6.38"."""
    return str(fetch("memcached", version) / "bin" / "memcached")


def node_environment():
    """The environment of a node that can require() the packages of tests/package.json."""
    return {**os.environ, "NODE_PATH": str(fetch("npm") / "node_modules")}


def wait_until(condition, what):
    """Poll until condition() is true, and return its value."""
    deadline = time.monotonic() + DEADLINE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.002)
    return result


class Wire:
    """A raw connection."""

    def __init__(self, address):
        self.socket = socket.create_connection(address, DEADLINE_S)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.reader = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.reader.close()
        self.socket.close()

    def send(self, request):
        """Send bytes as they are, or a str as a line."""
        self.socket.sendall(request.encode() + b"\r\n" if isinstance(request, str) else request)

    def ask(self, request, until=b"\r\n"):
        """Send a request, and read lines until the reply ends with `until`."""
        self.send(request)
        reply = bytearray()
        while not reply.endswith(until):
            line = self.reader.readline()
            assert line, f"connection closed after {bytes(reply[-200:])!r}"
            reply += line
        return bytes(reply)

    def stats(self, group=""):
        lines = self.ask(f"stats {group}", b"END\r\n").decode().splitlines()[:-1]
        return dict(line.split(" ", 2)[1:] for line in lines)


class Daemon:
    """memcached or mclabd on a free loopback port."""

    def __init__(self, program, *flags):
        with tempfile.TemporaryDirectory() as folder:
            port_file = Path(folder) / "port"
            self.process = subprocess.Popen(
                [require(program), "-l", "127.0.0.1", "-p", "-1", "-U", "0",
                 "-u", getpass.getuser(), *map(str, flags)],
                env={**os.environ, "MEMCACHED_PORT_FILENAME": str(port_file)},
                stdin=subprocess.DEVNULL)
            wait_until(lambda: port_file.exists() or self.process.poll() is not None, program)
            assert self.process.poll() is None, f"{program} exited with {self.process.returncode}"
            self.port = int(port_file.read_text().split()[2])
        self.address = ("127.0.0.1", self.port)
        self.name = f"127.0.0.1:{self.port}"
        self.ours = program == MCLABD

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def connect(self):
        return Wire(self.address)

    def stop(self):
        """memcached takes up to a second to stop, so it is killed. mclabd must exit cleanly."""
        if self.process.poll() is None:
            self.process.terminate() if self.ours else self.process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(DEADLINE_S)
        self.process.kill()
        code = self.process.wait()
        assert not self.ours or code == 0, f"mclabd exited with {code}"

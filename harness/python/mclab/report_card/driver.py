"""A client under test: a process that reads the commands of `mclab shell` and answers each with
one line."""

import contextlib
import os
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence

LINE_MAX = 4096
ANSWERS = ("stored", "hit ", "miss", "conflict", "deleted", "error")


class DriverError(Exception):
    """The driver did not start, died, or said something that is not an answer."""


class NoAnswerError(DriverError):
    pass


class Driver:
    def __init__(self, command: Sequence[str], servers: Sequence[str],
                 variables: Mapping[str, str]):
        """`{servers}` in the command, and MCLAB_SERVERS, become `host:port,...`."""
        listed = ",".join(servers)
        self._command = [word.replace("{servers}", listed) for word in command]
        self._environment = {**os.environ, **variables, "MCLAB_SERVERS": listed}
        self._start()

    def restart(self) -> None:
        """Kill the process, and start another in its place."""
        self._kill()
        self._start()

    def _start(self) -> None:
        self._unread = b""
        self._log = tempfile.TemporaryFile()
        try:
            self._process = subprocess.Popen(
                self._command, bufsize=0, env=self._environment, start_new_session=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log)
        except OSError as cause:
            self._log.close()
            raise DriverError(f"cannot run {self._command[0]}: {cause.strerror}") from None

    def ask(self, command: str, patience_s: float) -> str:
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # reading says more about why
            self._process.stdin.write(command.encode() + b"\n")
        answer = self._read_line(command, patience_s)
        if not answer.startswith(ANSWERS):
            raise DriverError(f"the driver answered `{command}` with {answer[:200]!r}")
        return answer

    def _read_line(self, command: str, patience_s: float) -> str:
        assert self._process.stdout
        deadline = time.monotonic() + patience_s
        output = select.poll()
        output.register(self._process.stdout, select.POLLIN)
        while b"\n" not in self._unread:
            if len(self._unread) > LINE_MAX:
                raise DriverError(f"the driver answered `{command}` with over {LINE_MAX} bytes")
            if not output.poll(max(0, deadline - time.monotonic()) * 1000):
                raise NoAnswerError(f"no answer to `{command}` in {patience_s:g} s")
            data = self._process.stdout.read(LINE_MAX)
            if not data:
                raise DriverError(f"the driver exited, saying {self._last_words()!r}")
            self._unread += data
        line, self._unread = self._unread.split(b"\n", 1)
        return line.decode(errors="backslashreplace").strip()

    def _last_words(self) -> str:
        self._log.seek(max(0, os.fstat(self._log.fileno()).st_size - 300))
        return self._log.read().decode(errors="backslashreplace").strip()

    def __enter__(self) -> "Driver":
        return self

    def __exit__(self, *_: object) -> None:
        self._kill()

    def _kill(self) -> None:
        """Ends its whole process group, which may hold a proxy."""
        with self._process, self._log, contextlib.suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)

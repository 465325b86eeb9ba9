import contextlib
import select
import subprocess

import pytest

from support.programs import DEADLINE_S, MCLAB


class Shell:
    """`mclab shell` at the end of a pipe. Calling it runs one command."""

    def __init__(self, process):
        self.process = process

    def __call__(self, command):
        self.process.stdin.write(command.encode() + b"\n")
        assert select.select([self.process.stdout], [], [], DEADLINE_S)[0], f"{command}: no answer"
        return self.process.stdout.readline().decode().removesuffix("\n")

    def key_on(self, server, prefix="k"):
        keys = (f"{prefix}{number}" for number in range(10_000))
        return next(key for key in keys if self(f"where {key}") == server)


@pytest.fixture
def shell():
    """shell(servers, *flags) starts one, which must exit cleanly at the end of the test."""
    processes = []

    def start(servers, *flags):
        command = [MCLAB, "shell", "--servers", ",".join(servers), "--timeout", "30000", *flags]
        processes.append(stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)))
        return Shell(processes[-1])

    with contextlib.ExitStack() as stack:
        yield start
    assert [process.returncode for process in processes] == [0] * len(processes)

"""The commands that pip and pipx install. Each becomes the compiled program of its name."""

import os
import signal
import sys
from typing import NoReturn

from mclab._native.library import compiled_folder


def become(name: str) -> NoReturn:
    # Python ignores these two, which the program and all that `mclab run` starts would inherit.
    for number in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(number, signal.SIG_DFL)
    folder = compiled_folder()
    if not folder:
        sys.exit(f"this installation of the Python package has no {name}")
    program = folder / "bin" / name
    try:
        os.execv(program, [name, *sys.argv[1:]])
    except OSError as cause:
        sys.exit(f"cannot run {program}: {cause.strerror}. In a checkout, ./dev build makes it.")


def mclab() -> NoReturn:
    become("mclab")


def mclabd() -> NoReturn:
    become("mclabd")

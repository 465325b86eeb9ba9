"""Finds the lines of the application that send cache commands, with no help from the client."""

import contextlib
import functools
import linecache
import os
import re
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any

FRAMES_SHOWN = 4
PACKAGE = str(Path(__file__).parents[1]) + os.sep
OUR_CLIENT = PACKAGE + "client" + os.sep
STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
INSTALLED = re.compile(r".*[/\\](?:site|dist)-packages[/\\]")

# Code that only passes a command on, or runs the test.
PLUMBING = re.compile(r"(pymemcache|memcache|pylibmc|bmemcached|aiomcache|cachelib|_?pytest|pluggy"
                      r"|xdist|execnet|django.core.cache|flask_caching.backends)")


@functools.cache
def locate(filename: str, root: Path) -> tuple[str, bool] | None:
    """A short name for the file, and whether it is the application's. None for plumbing."""
    if installed := INSTALLED.match(filename):
        name = filename[installed.end():]
        return None if PLUMBING.match(name) else (name, False)
    if filename.startswith((PACKAGE, STANDARD_LIBRARY, "<")):
        return None
    path = Path(filename)
    return str(path.relative_to(root) if path.is_relative_to(root) else path), True


def describe_stack(frame: FrameType | None, root: Path) -> str:
    """The application's innermost lines, after that of a framework which sent for it."""
    lines: list[str] = []
    while frame and len(lines) < FRAMES_SHOWN:
        filename = frame.f_code.co_filename
        place = locate(filename, root)
        if place and (place[1] or not lines):
            source = linecache.getline(filename, frame.f_lineno or 0).strip()
            if (line := f"{place[0]}:{frame.f_lineno}: {source[:120]}") not in lines:
                lines.append(line)
        frame = frame.f_back
    return "\n".join(lines)


def may_send(function: Any) -> bool:
    """Of a function written in C: a socket's, or one of a client such as pylibmc."""
    owner = type(getattr(function, "__self__", None))
    if issubclass(owner, socket.socket):
        return bool(function.__name__.startswith("send"))
    return any("libmc" in str(base.__module__) for base in owner.__mro__)


@contextlib.contextmanager
def watching(on_send: Callable[[FrameType], None]) -> Iterator[None]:
    """Calls `on_send` whenever this thread, or a new one, may have sent something."""
    watched = True

    def on_event(frame: FrameType, event: str, argument: Any) -> None:
        if not watched:
            sys.setprofile(None)  # in a thread that outlives the test
        elif (may_send(argument) if event in ("c_return", "c_exception") else
              event == "return" and frame.f_code.co_filename.startswith(OUR_CLIENT)):
            on_send(frame)

    before = sys.getprofile(), threading.getprofile()
    threading.setprofile(on_event)
    sys.setprofile(on_event)
    try:
        yield
    finally:
        watched = False
        sys.setprofile(before[0] if callable(before[0]) else None)
        threading.setprofile(before[1])

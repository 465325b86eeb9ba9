"""Serves the control API from this process. It is a library apart, as it needs an HTTP server."""

import ctypes
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mclab._native.handle import Handle
from mclab._native.library import call, locate


def serve_control(cluster: Handle, at_end: Callable[[Callable[[], Any]], object]) -> str | None:
    """Returns the API's URL, or None if this installation lacks it. `at_end` is given the function
    that stops it, until which the cluster is kept."""
    try:
        control = ctypes.CDLL(str(Path(locate()).with_name("libmclab-control.so")))
    except OSError:
        return None
    control.control_url.restype = ctypes.c_char_p
    server = ctypes.c_void_p()
    pointer = cluster.__enter__()
    at_end(cluster.__exit__)
    call(control.control_start, pointer, None, ctypes.byref(server))
    at_end(lambda: control.control_stop(server))
    return str(control.control_url(server).decode())

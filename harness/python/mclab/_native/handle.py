"""Keeps Python from reaching a C object that is gone, and exceptions from getting lost in C."""

import contextlib
import ctypes
import os
import signal
import threading
import weakref
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, TypeVar

from mclab._native.declare import S
from mclab.errors import ClosedError

T = TypeVar("T")
AnyCloseable = TypeVar("AnyCloseable", bound="Closeable")

SIGNALS = [int(number) for number in signal.valid_signals()]


class CallbackDepth(threading.local):
    """How many calls from C into Python this thread is inside."""
    value = 0


callback_depth = CallbackDepth()


class Handle:
    """A C object, released exactly once: when it is closed and no call is using it.

        with handle as pointer:
            lib.mcl_something(pointer)

    It is closed by close(), by the collection of its owner, or at exit. There is no lock, which a
    fork could leave held: a call is counted before it looks at `closed`, and close() sets `closed`
    before it looks at the count, so one of them always sees the other.
    """

    def __init__(self, owner: object, pointer: ctypes.c_void_p,
                 release: Callable[[ctypes.c_void_p], None], *, survives_fork: bool = False):
        self.closed = False
        self._name = type(owner).__name__
        self._pointer = pointer
        self._release = [release]
        self._calls: list[None] = []
        self._pid = None if survives_fork else os.getpid()
        self._finalizer = weakref.finalize(owner, self.close)

    def __enter__(self) -> ctypes.c_void_p:
        if self._inherited():
            raise ClosedError(f"this {self._name} runs in the parent process; "
                              "a forked child can only connect to it")
        self._calls.append(None)
        if self.closed:
            self.__exit__()
            raise ClosedError(f"this {self._name} is closed")
        return self._pointer

    def __exit__(self, *_: object) -> None:
        self._calls.pop()
        if self.closed:
            self._release_if_idle()

    def close(self) -> None:
        self.closed = True
        self._finalizer.detach()
        self._release_if_idle()

    def _inherited(self) -> bool:
        return self._pid is not None and self._pid != os.getpid()

    def _release_if_idle(self) -> None:
        if self._calls or self._inherited():
            return
        try:
            release = self._release.pop()
        except IndexError:
            return
        if callback_depth.value:
            # Releasing joins the library's threads, and this may be one of them.
            threading.Thread(target=release, args=[self._pointer]).start()
        else:
            release(self._pointer)


class Closeable:
    """The owner of a Handle."""

    _handle: Handle

    def close(self) -> None:
        """End every connection and free everything. Closing again does nothing."""
        self._handle.close()

    def __enter__(self: AnyCloseable) -> AnyCloseable:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@contextlib.contextmanager
def catching(caught: list[BaseException]) -> Iterator[None]:
    """The body of a callback. ctypes would print an exception and return garbage to C."""
    callback_depth.value += 1
    try:
        yield
    except BaseException as exception:
        caught.append(exception)
    finally:
        callback_depth.value -= 1


@contextlib.contextmanager
def reraising() -> Iterator[list[BaseException]]:
    """Around a call into C: raises what its callbacks caught, instead of what C made of that.

    What a signal handler raises joins that list too: Ctrl-C, or a test's timeout. Left alone, it
    could strike at a callback's first instruction, before any `try` could catch it.
    """
    caught: list[BaseException] = []

    def guarded(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as exception:
            caught.append(exception)

    runs_handlers = threading.current_thread() is threading.main_thread()
    handlers: dict[int, Any] = {number: handler for number in SIGNALS if runs_handlers
                                and callable(handler := signal.getsignal(number))}
    try:
        for number in handlers:
            signal.signal(number, guarded)
        yield caught
    except Exception:
        if not caught:
            raise
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is guarded:
                signal.signal(number, handler)
    if caught:
        raise caught.pop()


Visitor = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_void_p, ctypes.c_void_p)


def collect(cls: type[S], convert: Callable[[S], T], visit: Callable[[Any], object]) -> list[T]:
    """Give `visit` a C visitor of `cls` structs, and return a copy of each that it saw."""
    results: list[T] = []

    def visitor(_context: None, address: int) -> bool:
        with catching(caught):
            results.append(convert(cls.from_address(address)))
        return not caught

    with reraising() as caught:
        visit(Visitor(visitor))
    return results

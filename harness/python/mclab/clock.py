"""The time that a cache sees."""

import abc
from datetime import timedelta

from mclab._native.declare import milliseconds
from mclab.errors import InvalidError


class Clock(abc.ABC):
    """Follows real time unless frozen, and can always be advanced. It decides when items expire.
    The delays of faults stay in real time, and so do clients unless there is a ClientClock."""

    @property
    def now(self) -> float:
        """Seconds since 1970, like time.time()."""
        return self._read()[0] / 1000

    @property
    def frozen(self) -> bool:
        return self._read()[1]

    def freeze(self) -> None:
        self._set_frozen(True)

    def unfreeze(self) -> None:
        """Run on from the time that the clock shows."""
        self._set_frozen(False)

    def advance(self, seconds: float | timedelta) -> None:
        delta_ms = milliseconds("seconds", seconds)
        if delta_ms < 0:
            raise InvalidError(f"a clock only advances forwards, not by {seconds}")
        self._advance(delta_ms)

    @abc.abstractmethod
    def _read(self) -> tuple[int, bool]:
        """Milliseconds since 1970, and whether it is frozen."""

    @abc.abstractmethod
    def _set_frozen(self, frozen: bool) -> None: ...

    @abc.abstractmethod
    def _advance(self, delta_ms: int) -> None: ...

"""Between Python objects and the bytes and flags that a cache stores. Nothing is ever unpickled:
whoever can write to a cache would be able to run code in its readers."""

import dataclasses
import enum
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from mclab._native.client import Flags
from mclab.errors import CorruptError, InvalidError

FLAGS_USER = int(Flags.USER)


@dataclasses.dataclass(frozen=True)
class Transcoder:
    """Stores instances of `types`, and marks them with `flags`: a multiple of FLAGS_USER, or what
    another client uses for that type."""
    types: type | tuple[type, ...]
    flags: int
    encode: Callable[[Any], bytes]
    decode: Callable[[bytes], Any]


class Raw(NamedTuple):
    """A value that no transcoder touches. set() takes one, and get_raw() gives one."""
    data: bytes
    flags: int = 0


class CasToken(NamedTuple):
    """Proof of what gets() saw. It is good only with that client, until that node is lost."""
    cas: int
    node: int
    incarnation: int


class Versioned(NamedTuple):
    value: Any
    token: CasToken


class CasResult(enum.Enum):
    """Only STORED is true."""
    STORED = "stored"
    CONFLICT = "conflict"
    MISS = "miss"

    def __bool__(self) -> bool:
        return self is CasResult.STORED


BUILT_IN = [
    Transcoder((bytes, bytearray, memoryview), Flags.BYTES, bytes, bytes),
    Transcoder(str, Flags.TEXT, str.encode, bytes.decode),
    Transcoder(int, Flags.INTEGER, lambda number: b"%d" % number, int),
]


class Codec:
    """A client's transcoders. The caller's come before the built-in ones."""

    def __init__(self, own: Iterable[Transcoder]):
        self._own = list(own)
        self._all = self._own + BUILT_IN
        # python-memcached and pymemcache mark integers with 2.
        self._decoders: dict[int, Callable[[bytes], Any]] = {Flags.GZIP: int}
        self._decoders |= {each.flags: each.decode for each in reversed(self._all)}
        if len({each.flags for each in self._own}) < len(self._own):
            raise InvalidError("two transcoders have the same flags")

    def encode(self, value: object) -> Raw:
        if isinstance(value, Raw):
            if not isinstance(value.data, bytes):
                raise TypeError(f"Raw takes bytes, not {type(value.data).__name__}")
            return value
        # A bool is an int, and would come back as one.
        for transcoder in self._own if isinstance(value, bool) else self._all:
            if isinstance(value, transcoder.types):
                data = transcoder.encode(value)
                if not isinstance(data, bytes):
                    raise TypeError(f"a transcoder must return bytes, not {type(data).__name__}")
                return Raw(data, transcoder.flags)
        raise TypeError(f"cannot store a {type(value).__name__}: use bytes, str or int, "
                        "or give the client a Transcoder for it")

    def decode(self, key: str | bytes, raw: Raw) -> Any:
        hint = ("; if it is compressed, turn compression on"
                if raw.flags & (Flags.GZIP | Flags.ZLIB) else "")
        if raw.flags not in self._decoders:
            raise CorruptError(f"{key!r} has flags {raw.flags}, which no transcoder of this client "
                               f"reads; get_raw() gives its bytes{hint}")
        try:
            return self._decoders[raw.flags](raw.data)
        except Exception as cause:
            raise CorruptError(
                f"cannot decode {key!r} with flags {raw.flags}: {cause}{hint}") from cause

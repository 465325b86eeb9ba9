"""Operations on keys."""

import copy
import ctypes
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from mclab._native import client as c
from mclab._native.base import Bytes, Status, decode, encode_key
from mclab._native.declare import checked, filled, uint32, uint64
from mclab._native.library import exception, is_failure, lib
from mclab.addresses import Servers
from mclab.client.nodes import NodeAccess, NodeStatus, receiving
from mclab.client.options import Expiry, Pool, load_pools, set_expiry
from mclab.client.values import CasResult, CasToken, Codec, Raw, Transcoder, Versioned
from mclab.errors import ConflictError, CorruptError, Error, InvalidError, PartialError

Key = str | bytes
K = TypeVar("K", bound=Key)
T = TypeVar("T")
AnyClient = TypeVar("AnyClient", bound="Client")

CAS_RESULTS = {Status.OK: CasResult.STORED, Status.CONFLICT: CasResult.CONFLICT,
               Status.MISS: CasResult.MISS}


class Location(NamedTuple):
    pool: str
    address: str  # of the node that would be asked now
    home: str  # of the key's own node: the same, unless another is standing in


class Client(NodeAccess):
    """A blocking client of memcached or mclab. Threads may share it, and so may a forked child.
    It never reads a value older than its own last acknowledged write or delete, unless
    failback="naive"; with failback="fenced", none older than any client's. A miss is a result, and
    a failure is an exception.

    Give it one of:

    servers          with any of the options of a Pool as keywords
    pools            several Pools, which keys choose by their namespace
    config           the path of an INI file

    transcoders      for values other than bytes, str and int
    key_function     your own key transformer; namespaces and placement see its result
    on_state_change  called when a node goes down, starts to recover or is up again
    """

    def __init__(self, servers: Servers | None = None, *, pools: Sequence[Pool] | None = None,
                 config: str | os.PathLike[str] | None = None,
                 transcoders: Iterable[Transcoder] = (),
                 key_function: Callable[[Any], Key] | None = None,
                 on_state_change: Callable[[NodeStatus], object] | None = None, **options: Any):
        if sum(source is not None for source in (servers, pools, config)) != 1:
            raise TypeError("a Client takes exactly one of servers, pools and config")
        if options and servers is None:
            raise TypeError(f"{', '.join(options)}: options belong to each pool, or in the file")
        self._codec = Codec(transcoders)
        self._key_function = key_function
        self._route: dict[str, Any] = {}
        self._original: Client | None = None
        if config is not None:
            with load_pools(config) as settings:
                self._open(settings, on_state_change)
        else:
            pools = [Pool(servers, **options)] if servers is not None else pools or []
            self._open([pool._settings for pool in pools], on_state_change)

    def using(self: AnyClient, *, routing_key: Key | None = None, hash_code: int | None = None,
              pool: str | None = None) -> AnyClient:
        """The same client, but placing every key as if it were `routing_key` or had this hash,
        or in the pool of this name."""
        view = copy.copy(self)
        view._original = self  # whose collection would close the view too
        given = {"routing_key": routing_key, "hash_code": hash_code, "pool": pool}
        view._route = self._route | {name: given[name] for name in given if given[name] is not None}
        return view

    def where(self, key: Key) -> str:
        """The "host:port" that would be asked for the key now. Sends nothing."""
        return self.locate(key).address

    def locate(self, key: Key) -> Location:
        found = c.Location()
        with self._handle:  # the strings belong to the client
            self._call(lib.mcl_client_where, self._key(key), self._options(), ctypes.byref(found))
            return Location(decode(found.pool), decode(found.address), decode(found.home))

    # Reading

    def get(self, key: Key, default: Any = None) -> Any:
        found = self._read(lib.mcl_client_get, key)
        return self._codec.decode(key, found[0]) if found else default

    def gets(self, key: Key) -> Versioned | None:
        """The value and a token for cas(), or None."""
        found = self._read(lib.mcl_client_gets, key)
        return Versioned(self._codec.decode(key, found[0]), found[1]) if found else None

    def get_raw(self, key: Key) -> Raw | None:
        """The bytes and flags, inflated but not decoded."""
        found = self._read(lib.mcl_client_get, key)
        return found[0] if found else None

    def get_and_touch(self, key: Key, expire: Expiry, default: Any = None) -> Any:
        found = self._read(lib.mcl_client_get_and_touch, key, expire)
        return self._codec.decode(key, found[0]) if found else default

    def touch(self, key: Key, expire: Expiry) -> bool:
        return self._ask(lib.mcl_client_touch, self._key(key), self._options(expire))

    def exists(self, key: Key) -> bool:
        return self._ask(lib.mcl_client_exists, self._key(key), self._options())

    # Writing. Each returns whether its condition held.

    def set(self, key: Key, value: Any, expire: Expiry = None) -> bool:
        return self._store(lib.mcl_client_set, key, value, expire) == Status.OK

    def add(self, key: Key, value: Any, expire: Expiry = None) -> bool:
        return self._store(lib.mcl_client_add, key, value, expire) == Status.OK

    def replace(self, key: Key, value: Any, expire: Expiry = None) -> bool:
        return self._store(lib.mcl_client_replace, key, value, expire) == Status.OK

    def append(self, key: Key, value: str | bytes) -> bool:
        """Do not append or prepend to a value that was compressed."""
        return self._store(lib.mcl_client_append, key, value, None) == Status.OK

    def prepend(self, key: Key, value: str | bytes) -> bool:
        return self._store(lib.mcl_client_prepend, key, value, None) == Status.OK

    def cas(self, key: Key, value: Any, token: CasToken, expire: Expiry = None) -> CasResult:
        if not isinstance(token, CasToken):
            raise TypeError(f"token must come from gets(), and not be {token!r}")
        proof = ctypes.byref(c.CasToken(*token))
        return CAS_RESULTS[Status(self._store(lib.mcl_client_cas, key, value, expire, proof))]

    def delete(self, key: Key) -> bool:
        return self._ask(lib.mcl_client_delete, self._key(key), self._options())

    def incr(self, key: Key, delta: int = 1) -> int | None:
        """The new count, which wraps at 2**64; or None if there is no such key."""
        return self._count(lib.mcl_client_incr, key, delta)

    def decr(self, key: Key, delta: int = 1) -> int | None:
        """The new count, which stops at 0; or None if there is no such key."""
        return self._count(lib.mcl_client_decr, key, delta)

    def update(self, key: Key, change: Callable[[Any], T], *, default: Any = None,
               expire: Expiry = None, attempts: int = 1000) -> T:
        """Store and return change(value), or change(default) for a missing key, trying again
        whenever another write comes between. Raises ConflictError after `attempts` tries."""
        if attempts < 1:
            raise InvalidError("attempts must be at least 1")
        computed_from = None
        for _ in range(attempts):
            found = self._read(lib.mcl_client_gets, key)
            # A token also dies with its connection, as it would each time under a slow `change`.
            item = (found[0], found[1].cas) if found else None
            if item is None or item != computed_from:
                computed_from = item
                value = change(self._codec.decode(key, found[0]) if found
                               else copy.deepcopy(default))
            if self.cas(key, value, found[1], expire) if found else self.add(key, value, expire):
                return value
        raise ConflictError(f"{key!r} changed under each of {attempts} attempts to update it")

    # Many keys, sent to all of their nodes at once. If some fail, PartialError has the rest.

    def get_many(self, keys: Iterable[K]) -> dict[K, Any]:
        """The keys that were found, with their values."""
        return self._read_many(lib.mcl_client_get_many, keys, lambda found: found.value)

    def gets_many(self, keys: Iterable[K]) -> dict[K, Versioned]:
        return self._read_many(lib.mcl_client_gets_many, keys, lambda found: found)

    def set_many(self, values: Mapping[K, Any], expire: Expiry = None) -> dict[K, bool]:
        items = []
        for key, value in values.items():
            raw = self._codec.encode(value)
            items.append((self._key(key), Bytes.of(raw.data), checked(uint32, "flags", raw.flags)))
        array = (c.KeyValue * len(items))(*(c.KeyValue(*item) for item in items))
        return self._write_many(lib.mcl_client_set_many, list(values), array, expire)

    def delete_many(self, keys: Iterable[K]) -> dict[K, bool]:
        """For each key, whether it was there."""
        unique = distinct(keys)
        sent = [self._key(key) for key in unique]
        return self._write_many(lib.mcl_client_delete_many, unique, (Bytes * len(sent))(*sent))

    def _key(self, key: Key) -> Bytes:
        return Bytes.of(encode_key(self._key_function(key) if self._key_function else key))

    def _options(self, expire: Expiry = None, flags: int = 0) -> object:
        if expire is None and not flags and not self._route:
            return None
        options = filled(c.CallOptions, flags=flags)
        set_expiry(options, expire)
        for name, value in self._route.items():
            if name == "routing_key":
                options.routing_key = options.routing_key_owner = self._key(value)
            else:
                setattr(options, name, checked(c.CallOptions.__annotations__[name], name, value))
        options.has_hash_code = "hash_code" in self._route
        return ctypes.byref(options)

    def _ask(self, function: Any, *arguments: object) -> bool:
        return self._call(function, *arguments) == Status.OK

    def _read(self, function: Any, key: Key, expire: Expiry = None) -> tuple[Raw, CasToken] | None:
        with receiving() as value:
            found = self._ask(function, self._key(key), self._options(expire), ctypes.byref(value))
            return unpack(value) if found else None

    def _store(self, function: Any, key: Key, value: Any, expire: Expiry, *token: object) -> int:
        raw = self._codec.encode(value)
        return self._call(function, self._key(key), Bytes.of(raw.data), *token,
                          self._options(expire, raw.flags))

    def _count(self, function: Any, key: Key, delta: int) -> int | None:
        count = ctypes.c_uint64()
        found = self._ask(function, self._key(key), checked(uint64, "delta", delta),
                          self._options(), ctypes.byref(count))
        return count.value if found else None

    def _read_many(self, function: Any, keys: Iterable[K],
                   pick: Callable[[Versioned], T]) -> dict[K, T]:
        unique = distinct(keys)
        sent = [self._key(key) for key in unique]
        values = (c.Value * len(sent))()
        results: dict[K, T] = {}
        try:
            outcome = self._attempt(function, (Bytes * len(sent))(*sent), len(sent),
                                    self._options(), values)
            failures = failures_among(unique, [value.status for value in values], *outcome)
            for key, value in zip(unique, values):
                if value.status == Status.OK:
                    raw, token = unpack(value)
                    try:
                        results[key] = pick(Versioned(self._codec.decode(key, raw), token))
                    except CorruptError as failure:
                        failures[key] = failure
        finally:
            lib.mcl_values_release(values, len(values))
        if failures:
            raise PartialError(results, failures)
        return results

    def _write_many(self, function: Any, keys: list[K], array: object,
                    expire: Expiry = None) -> dict[K, bool]:
        statuses = (ctypes.c_uint * len(keys))()
        outcome = self._attempt(function, array, len(keys), self._options(expire), statuses)
        failures = failures_among(keys, list(statuses), *outcome)
        results = {key: status == Status.OK for key, status in zip(keys, statuses)
                   if key not in failures}
        if failures:
            raise PartialError(results, failures)
        return results


def distinct(keys: Iterable[K]) -> list[K]:
    if isinstance(keys, str | bytes):
        raise TypeError(f"expected a list of keys, not the one key {keys!r}")
    return list(dict.fromkeys(keys))


def unpack(value: c.Value) -> tuple[Raw, CasToken]:
    token = value.token
    return Raw(value.read(), value.flags), CasToken(token.cas, token.node, token.incarnation)


def failures_among(keys: list[K], statuses: list[int], overall: int,
                   message: bytes) -> dict[K, Error]:
    """The library puts one failure of a batch in words. The others get their status's name."""
    failures = {key: exception(status, message if status == overall else b"")
                for key, status in zip(keys, statuses) if is_failure(status)}
    if is_failure(overall) and not failures:
        raise exception(overall, message)
    return failures

"""One node of a cluster."""

import abc
import ctypes
from collections.abc import Callable
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TypeVar

from mclab import inspection
from mclab._native import harness, server
from mclab._native.base import Status, decode, encode_key, encode_request
from mclab._native.declare import S, checked, milliseconds, uint32, uint64
from mclab._native.handle import collect
from mclab._native.library import lib
from mclab.addresses import Address
from mclab.faults import FaultTarget

if TYPE_CHECKING:
    from mclab.cluster import Cluster

T = TypeVar("T")

REPLY_MAX = 4 * 1024 * 1024


class BaseNode(FaultTarget, abc.ABC):
    """A node compares equal to its number, so `anomaly.node == node` means what it says."""

    def __init__(self, number: int, server: str, upstream: str | None):
        host, _, port = server.rpartition(":")
        self.id = number
        self.host = host.strip("[]")
        self.port = int(port)
        self.server = server  # "host:port"
        self.upstream = upstream  # the server behind its link

    @property
    def address(self) -> Address:
        return self.host, self.port

    @property
    def state(self) -> str:
        """Such as up, paused, partitioned or killed."""
        return self.stats().state

    @abc.abstractmethod
    def stats(self) -> inspection.NodeStats: ...

    def remove(self) -> None:
        """Kill it and take it out of the cluster, until the cluster is reset."""
        self._act(harness.Action.REMOVE)

    def __index__(self) -> int:
        return self.id

    def __eq__(self, other: object) -> bool:
        return self.id == other if isinstance(other, int) else self is other

    def __hash__(self) -> int:
        return self.id

    def __repr__(self) -> str:
        return f"<Node {self.id} at {self.server}>"


class Node(BaseNode):
    """A node of a Cluster in this process."""

    def __init__(self, cluster: "Cluster", info: harness.NodeInfo):
        super().__init__(info.id, decode(info.address), decode(info.upstream) or None)
        self._cluster = cluster

    def stats(self) -> inspection.NodeStats:
        return inspection.read_stats(self._info())

    # Time and state

    @property
    def now(self) -> float:
        """This node's time, in seconds since 1970."""
        return self._info().now_ms / 1000

    def skew(self, seconds: float | timedelta) -> None:
        """Set its clock this far ahead of the cluster's, or behind. 0 ends the skew."""
        self._call(lib.mcl_cluster_skew, milliseconds("seconds", seconds))

    def set_next_cas(self, cas: int) -> None:
        self._call(lib.mcl_cluster_set_next_cas, checked(uint64, "cas", cas))

    def evict(self, key: str | bytes) -> bool:
        """Drop the key as memory pressure would. False if it was not here."""
        data = encode_key(key)
        return self._call(lib.mcl_cluster_evict, data, len(data)) == Status.OK

    def command(self, request: str | bytes) -> bytes:
        """Run requests past the link and its faults, and return up to 4 MiB of replies. A str
        gets its final CRLF added."""
        data = encode_request(request)
        reply, size = ctypes.create_string_buffer(REPLY_MAX), ctypes.c_size_t()
        self._call(lib.mcl_cluster_command, data, len(data), reply, REPLY_MAX, ctypes.byref(size))
        return ctypes.string_at(reply, size.value)

    # Inspection, which bumps, marks and reclaims nothing

    def peek(self, key: str | bytes) -> inspection.Item | None:
        """The item with its whole value. It may be `dead`."""
        data = encode_key(key)
        found = self._visit(lib.mcl_cluster_peek, server.ItemInfo, inspection.read_item,
                            data, len(data))
        return found[0] if found else None

    def items(self) -> list[inspection.Item]:
        """Every item, dead ones too, in memory order."""
        return self._visit(lib.mcl_cluster_visit_items, server.ItemInfo, inspection.read_item, None)

    def lru(self, slab_class: int = 0, *, oldest_first: bool = False) -> list[inspection.Item]:
        """The items of a slab class, or of each in turn. The next victim comes last, or first."""
        return self._visit(lib.mcl_cluster_visit_lru, server.ItemInfo, inspection.read_item,
                           checked(uint32, "slab_class", slab_class), oldest_first)

    def slabs(self) -> list[inspection.SlabClass]:
        """Every slab class, with or without pages, smallest first."""
        return self._visit(lib.mcl_cluster_visit_classes, server.ClassInfo, inspection.read_class)

    def pages(self) -> list[inspection.Page]:
        return self._visit(lib.mcl_cluster_visit_pages, server.PageInfo, inspection.read_page)

    def chunks(self, page: int) -> list[inspection.Chunk]:
        """The chunks of a page; none if there is no such page."""
        return self._visit(lib.mcl_cluster_visit_chunks, server.ChunkInfo, inspection.read_chunk,
                           checked(uint32, "page", page))

    def _target(self) -> tuple["Cluster", int]:
        return self._cluster, self.id

    def _call(self, function: Any, *arguments: object) -> int:
        return self._cluster._call(function, self.id, *arguments)

    def _visit(self, function: Any, cls: type[S], convert: Callable[[S], T],
               *arguments: object) -> list[T]:
        return collect(cls, convert, lambda visit: self._call(function, *arguments, visit, None))

    def _info(self) -> harness.NodeInfo:
        return self._cluster._node_info(self.id)

"""Snapshots of a node and its memory. Times are the node's, in seconds since 1970."""

import dataclasses
from typing import Any, TypeVar

from mclab._native import harness, server
from mclab._native.declare import word

T = TypeVar("T")


def snapshot(cls: type[T], source: object, **converted: Any) -> T:
    """Copy a struct into a dataclass, field by field unless a field is given in `converted`."""
    names = (name for name in cls.__annotations__ if name not in converted)
    return cls(**{name: getattr(source, name) for name in names}, **converted)


def reason_word(reason: int) -> str | None:
    return word(server.Reason(reason)) if reason else None


@dataclasses.dataclass(frozen=True)
class NodeStats:
    state: str  # up, paused, blackholed, rejecting, partitioned, killed or removed
    incarnation: int  # 1, and one more with each restart

    # Counted by its link, since the cluster started or was reset.
    connections: int
    total_connections: int
    bytes_read: int
    bytes_written: int

    # Counted by this incarnation.
    items: int
    item_bytes: int
    pages: int
    memory_mb: int
    hits: int
    misses: int
    stores: int
    deletes: int
    evictions: int
    reclaimed: int


def read_stats(info: harness.NodeInfo) -> NodeStats:
    return snapshot(NodeStats, info, state=word(harness.NodeState(info.state)))


@dataclasses.dataclass(frozen=True)
class Item:
    key: str
    value: bytes  # in a listing, only the first piece of a chunked item
    value_size: int
    item_size: int  # with header and key: what chooses the slab class
    flags: int
    expires_at: int | None
    accessed_at: int
    cas: int
    dead: str | None  # "expired" or "flushed", while it waits to be reclaimed
    segment: str  # hot, warm, cold or temp
    slab_class: int
    page: int
    chunk: int
    fetched: bool
    active: bool
    stale: bool
    chunked: bool


def read_item(info: server.ItemInfo) -> Item:
    return snapshot(Item, info, key=info.key.text(), value=info.value.read(),
                    expires_at=info.expires_at or None, dead=reason_word(info.dead),
                    segment=word(server.Segment(info.segment)))


@dataclasses.dataclass(frozen=True)
class SlabClass:
    id: int
    chunk_size: int
    chunks_per_page: int
    pages: int
    used_chunks: int
    free_chunks: int
    items: int
    item_bytes: int  # what the items asked for; the rest of their chunks is waste
    segment_items: dict[str, int]
    segment_age_s: dict[str, int]  # of the oldest item in each
    evicted: int


def read_class(info: server.ClassInfo) -> SlabClass:
    segments = [word(segment) for segment in server.Segment]
    return snapshot(SlabClass, info, segment_items=dict(zip(segments, info.segment_items)),
                    segment_age_s=dict(zip(segments, info.segment_age_s)))


@dataclasses.dataclass(frozen=True)
class Page:
    id: int
    slab_class: int  # 0 while no class owns it
    chunk_size: int
    chunks: int
    used_chunks: int


def read_page(info: server.PageInfo) -> Page:
    return snapshot(Page, info)


@dataclasses.dataclass(frozen=True)
class Chunk:
    index: int
    state: str  # free, live, dead or busy
    used_bytes: int
    key: str | None


def read_chunk(info: server.ChunkInfo) -> Chunk:
    return snapshot(Chunk, info, state=word(server.ChunkState(info.state)),
                    key=info.key.text() or None)

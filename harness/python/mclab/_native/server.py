"""<mclab/server.h>, <mclab/event.h> and <mclab/inspect.h>."""

import ctypes
import enum
from typing import Annotated

from mclab._native.base import Bytes
from mclab._native.declare import (boolean, double, enum_t, enumeration, function, pointer, size_t,
                                   string, struct, uint8, uint16, uint32, uint64)


@enumeration("MCL_PROTOCOLS_")
class Protocols(enum.IntEnum):
    ALL = 0
    TEXT = 1
    BINARY = 2


@enumeration("MCL_REASON_")
class Reason(enum.IntEnum):
    NONE = 0
    ABSENT = 1
    EXPIRED = 2
    FLUSHED = 3
    MEMORY = 4
    PAGE_MOVED = 5
    REQUESTED = 6
    FAILED_SET = 7


@enumeration("MCL_SEGMENT_")
class Segment(enum.IntEnum):
    HOT = 0
    WARM = 1
    COLD = 2
    TEMP = 3


@enumeration("MCL_CHUNK_")
class ChunkState(enum.IntEnum):
    FREE = 0
    LIVE = 1
    DEAD = 2
    BUSY = 3


@struct("mcl_server_options")
class ServerOptions(ctypes.Structure):
    size: size_t
    listen: string
    port: uint16
    threads: uint32
    max_connections: uint32
    protocols: enum_t
    memory_mb: uint32
    growth_factor: double
    min_item_space: uint32
    max_item_size: uint32
    max_chunk_size: uint32
    temporary_ttl_s: uint32
    no_evictions: boolean
    no_cas: boolean
    flat_lru: boolean
    no_crawler: boolean
    no_reassign: boolean
    no_automove: boolean
    clock: pointer
    observer: pointer
    observer_context: pointer
    unix_socket: string
    unix_mask: uint32
    backlog: uint32
    requests_per_turn: uint32
    idle_timeout_s: uint32
    watcher_buffer_kb: uint32
    hash_power: uint32
    hot_percent: uint32
    warm_percent: uint32
    automove_window_s: uint32
    verbosity: uint32
    hot_age_factor: double
    warm_age_factor: double
    automove_ratio: double
    eager_automove: boolean
    queue_connections: boolean
    track_sizes: boolean
    no_flush: boolean
    no_dump: boolean
    no_watch: boolean
    prefix_delimiter: Annotated[bytes, ctypes.c_char]
    log: pointer
    on_shutdown: pointer
    context: pointer
    version: string
    logins: string
    tls_chain_cert: string
    tls_key: string
    tls_ca_cert: string
    tls_ciphers: string
    tls_verify: enum_t
    tls_min_version: enum_t
    tls: boolean
    tls_key_is_der: boolean
    tls_session_cache: boolean
    unix_root_only: boolean
    slab_sizes: string


@struct("mcl_item_info")
class ItemInfo(ctypes.Structure):
    key: Bytes
    value: Bytes
    value_size: uint32
    item_size: uint32
    flags: uint32
    expires_at: uint32
    accessed_at: uint32
    cas: uint64
    dead: enum_t
    segment: enum_t
    page: uint32
    chunk: uint32
    slab_class: uint8
    fetched: boolean
    active: boolean
    stale: boolean
    chunked: boolean
    binary_key: boolean


@struct("mcl_class_info")
class ClassInfo(ctypes.Structure):
    id: uint32
    chunk_size: uint32
    chunks_per_page: uint32
    pages: uint32
    used_chunks: uint64
    free_chunks: uint64
    items: uint64
    item_bytes: uint64
    segment_items: Annotated[list[int], ctypes.c_uint64 * len(Segment)]
    segment_age_s: Annotated[list[int], ctypes.c_uint32 * len(Segment)]
    evicted: uint64


@struct("mcl_chunk_info")
class ChunkInfo(ctypes.Structure):
    index: uint32
    state: enum_t
    used_bytes: uint32
    key: Bytes


@struct("mcl_page_info")
class PageInfo(ctypes.Structure):
    id: uint32
    slab_class: uint8
    chunk_size: uint32
    chunks: uint32
    used_chunks: uint32


function("mcl_server_start", enum_t, pointer, pointer, pointer)
function("mcl_server_port", uint16, pointer)
function("mcl_server_stop", None, pointer)

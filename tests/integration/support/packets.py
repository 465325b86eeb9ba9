"""The binary protocol's packets, written from its specification and not with our own codec."""

import enum
import io
import struct
from typing import NamedTuple

HEADER = struct.Struct(">BBHBxHIIQ")

Op = enum.IntEnum("Op", {
    **{name: code for code, name in enumerate(
        "GET SET ADD REPLACE DELETE INCR DECR QUIT FLUSH GETQ NOOP VERSION GETK GETKQ APPEND "
        "PREPEND STAT SETQ ADDQ REPLACEQ DELETEQ INCRQ DECRQ QUITQ FLUSHQ APPENDQ PREPENDQ "
        "VERBOSITY TOUCH GAT GATQ".split())},
    "SASL_LIST": 0x20, "SASL_AUTH": 0x21, "SASL_STEP": 0x22, "GATK": 0x23, "GATKQ": 0x24})


class Reply(NamedTuple):
    opcode: int
    status: int
    opaque: int
    cas: int
    extras: bytes
    key: bytes
    value: bytes


def request(opcode, key=b"", extras=b"", value=b"", *, cas=0, opaque=0, body_size=None):
    body = extras + key + value
    size = len(body) if body_size is None else body_size
    return HEADER.pack(0x80, opcode, len(key), len(extras), 0, size, opaque, cas) + body


def read_reply(reader):
    magic, opcode, key, extras, status, size, opaque, cas = HEADER.unpack(reader.read(HEADER.size))
    body = reader.read(size)
    assert magic == 0x81 and len(body) == size
    return Reply(opcode, status, opaque, cas, body[:extras], body[extras:extras + key],
                 body[extras + key:])


def replies(stream):
    found, reader = [], io.BytesIO(stream)
    while reader.tell() < len(stream):
        found.append(read_reply(reader))
    return found

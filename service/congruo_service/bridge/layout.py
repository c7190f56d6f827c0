"""How a row is stored.

    "r" ‖ the key, from `Decoder.key`  →  2⁶³ + stamp, as u64 ‖ u32 table ‖ content
                                       or u64 stamp ‖ content, if the table is unknown

The stamp says when the row was last heard of: see `table_snapshots`. The table is a `TableState`'s
number. For the content, see `events`. A content in a geographic system is sent by `ground`.
"""

import struct

PREFIX = b"r"

_HAS_TABLE = 2**63
_HEAD = struct.Struct(">QI")


def head(stamp: int, table: int) -> bytes:
    return _HEAD.pack(_HAS_TABLE + stamp, table) if table else stamp.to_bytes(8)


def stamp_and_table(stored: bytes) -> tuple[int, int]:
    if stored[0] < 0x80:
        return int.from_bytes(stored[:8]), 0
    marked, table = _HEAD.unpack_from(stored)
    return marked - _HAS_TABLE, table


def content_in(stored: bytes) -> bytes:
    return stored[8:] if stored[0] < 0x80 else stored[_HEAD.size :]

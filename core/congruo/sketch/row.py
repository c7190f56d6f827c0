"""The bytes of a piece, format 1. `core/kernel/src/row.rs` writes the same bytes.

Everything is little-endian. A varint is LEB128, of any length; a signed one is zigzagged first.

    u8      format version
    u8      flags: 1 saw deletes, 2 saw labels, 4 has began_at, 8 has cleared_at
    4 bytes seed id
    7 × i64 first_offset, start, end, accepted, rejected, began_at, cleared_at
    the 2D part, then the 3D part, each one of:

    u8 n ≤ 64, n kept points               u8 255, sums
      signed varint  weight                  i128          count
      for each coordinate:                   14|19 × u128  raw moments, as `monomials` orders them
        signed varint  numerator             2 × u128      fingerprint: numerator, denominator
        varint         denominator           u128          common denominator, or 0
      varint  0, or 1 + the label's size     2 × u16       magnitude bits, denominator bits
      the label, in UTF-8                    u8            1 if a stray point was left out
"""

import struct

from congruo.algebra.field import Field
from congruo.errors import Code, Error
from congruo.sketch.fingerprint import Product
from congruo.sketch.heights import Heights
from congruo.sketch.live import DIMENSIONS, Kept, Sketch
from congruo.sketch.piece import Piece
from congruo.sketch.sums import Sums, monomials
from congruo.sketch.varints import WORD, Reader, write_point, write_signed

FORMAT = 1

_HEADER = struct.Struct("<BB4s7q")
_SUMS_TAIL = struct.Struct("<HH?")
_SUMS_TAG = 255
_SUMS_BYTES_3D = 1 + (4 + len(monomials(3))) * WORD + _SUMS_TAIL.size
_DELETES, _LABELS, _BEGAN, _CLEARED = 1, 2, 4, 8


def encode(piece: Piece) -> bytes:
    sketch = piece.sketch
    flags = (
        _DELETES * sketch.saw_deletes
        | _LABELS * sketch.saw_labels
        | _BEGAN * (piece.began_at is not None)
        | _CLEARED * (piece.cleared_at is not None)
    )
    counters = (piece.first_offset, piece.start, piece.end, piece.accepted, piece.rejected)
    times = (piece.began_at or 0, piece.cleared_at or 0)
    out = bytearray(_HEADER.pack(FORMAT, flags, sketch.field.seed_id, *counters, *times))
    for part in sketch.parts.values():
        if isinstance(part, Sums):
            _write_sums(out, part)
        else:
            _write_kept(out, part)
    return bytes(out)


def decode(row: bytes, field: Field) -> Piece:
    """Raises `incompatible_state` for another format or seed, and for bytes that are no row."""
    check_header(row, field)
    try:
        return _read_piece(Reader(row), field)
    except (ValueError, IndexError, ZeroDivisionError) as error:
        raise _incompatible("is damaged; rebuild the state from the log") from error


def span(row: bytes) -> tuple[int, int]:
    """The piece's `start` and `end`, without reading the rest."""
    start, end = _HEADER.unpack_from(row)[4:6]
    return start, end


def events(row: bytes) -> int:
    """How many records the piece has counted since its last clear. 0 if the bytes are no row."""
    return sum(_HEADER.unpack_from(row)[6:8]) if len(row) >= _HEADER.size else 0


def hold_the_same(a: bytes, b: bytes) -> bool:
    """Whether they are equal but for offsets and timestamps, which a copy of a log may change."""
    return (a[:6], events(a), a[_HEADER.size :]) == (b[:6], events(b), b[_HEADER.size :])


def was_cleared(row: bytes) -> bool:
    return bool(row[1] & _CLEARED)


def cleared_at(row: bytes) -> int:
    """Only for a row that `was_cleared`."""
    return int(_HEADER.unpack_from(row)[-1])


def is_outgrown(row: bytes) -> bool:
    """Whether the piece has had too many points to keep them all. Quick, for most rows."""
    if (kept_in_2d := row[_HEADER.size]) == _SUMS_TAG:
        return True
    if len(row) <= _HEADER.size + _SUMS_BYTES_3D or row[-_SUMS_BYTES_3D] != _SUMS_TAG:
        return False
    reader = Reader(row)
    reader.take(_HEADER.size + 1)
    _read_kept(reader, kept_in_2d, 2)
    return row[reader.position] == _SUMS_TAG


def is_blank(row: bytes, field: Field) -> bool:
    """Whether the piece's events cancel, and none was rejected. Quick, for most rows."""
    has_no_points = len(row) == _HEADER.size + len(DIMENSIONS) or (
        is_outgrown(row) and not decode(row, field).sketch.dimensions
    )
    return has_no_points and not _HEADER.unpack_from(row)[7]


def check_header(row: bytes, field: Field) -> None:
    if len(row) < _HEADER.size and row[:1] <= bytes([FORMAT]):
        raise _incompatible("is damaged; rebuild the state from the log")
    check_compatible(row[0], row[2:6], field)


def check_compatible(version: int, seed_id: bytes, field: Field) -> None:
    if version != FORMAT:
        raise _incompatible(f"has format {version}, and this release reads {FORMAT}; upgrade it")
    if seed_id != field.seed_id:
        raise _incompatible(
            f"was made under the seed with id {seed_id.hex()}, not {field.seed_id.hex()}; "
            "set CONGRUO_SEED to the seed that made it"
        )


def _incompatible(problem: str) -> Error:
    return Error(Code.INCOMPATIBLE_STATE, f"a stored sketch {problem}")


def _write_sums(out: bytearray, sums: Sums) -> None:
    out.append(_SUMS_TAG)
    out += sums.count.to_bytes(WORD, "little", signed=True)
    magnitude_bits, denominator_bits, common = sums.heights
    for word in (*sums.moments, sums.fingerprint.numerator, sums.fingerprint.denominator, common):
        out += word.to_bytes(WORD, "little")
    out += _SUMS_TAIL.pack(magnitude_bits, denominator_bits, sums.saw_strays)


def _write_kept(out: bytearray, kept: Kept) -> None:
    out.append(len(kept))
    for (point, label), weight in kept.items():
        write_signed(out, weight)
        write_point(out, point, label)


def _read_piece(reader: Reader, field: Field) -> Piece:
    _, flags, _, *counters, began, cleared = _HEADER.unpack(reader.take(_HEADER.size))
    sketch = Sketch(field)
    sketch.saw_deletes, sketch.saw_labels = bool(flags & _DELETES), bool(flags & _LABELS)
    for dimension in DIMENSIONS:
        (tag,) = reader.take(1)
        if tag == _SUMS_TAG:
            sketch.parts[dimension] = _read_sums(reader, Sums(field, dimension))
        else:
            sketch.parts[dimension] = _read_kept(reader, tag, dimension)
    if reader.position != len(reader.data):
        raise ValueError("the row runs on")
    piece = Piece(sketch, *counters)
    piece.began_at = began if flags & _BEGAN else None
    piece.cleared_at = cleared if flags & _CLEARED else None
    return piece


def _read_sums(reader: Reader, sums: Sums) -> Sums:
    sums.count = reader.word(signed=True)
    sums.moments = [reader.word() for _ in sums.moments]
    sums.fingerprint = Product(reader.word(), reader.word())
    common = reader.word()
    magnitude, denominator, sums.saw_strays = _SUMS_TAIL.unpack(reader.take(_SUMS_TAIL.size))
    sums.heights = Heights(magnitude, denominator, common)
    return sums


def _read_kept(reader: Reader, size: int, dimension: int) -> Kept:
    kept: Kept = {}
    for _ in range(size):
        weight = reader.signed()
        kept[reader.point(dimension)] = weight
    return kept

"""Runs: distinct points with their counts, sorted, so that many can be added up in flat memory.

A run is a sequence of blocks. A block is entries, one after another, in the order of their keys:

    varint         the key's size
    key            u8 dimension, then the numbers as in `run_numbers`, then the label as in a row
    signed varint  the count, which is never 0

Equal points have equal keys, so sorting and merging never read a number. The order of the keys'
bytes means nothing in geometry. `core/kernel/src/runs.rs` writes the same bytes.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import TypeAlias

from congruo import native
from congruo.points.batch import Batch, entries, packed
from congruo.points.events import Entry
from congruo.sketch import run_numbers
from congruo.sketch.varints import Reader, write_point, write_signed, write_varint

Run: TypeAlias = Iterable[bytes]

BLOCK_BYTES = 64 * 1024
"""A block ends with the entry that takes it to this size."""


def are_quick() -> bool:
    """Without the kernel, a caller whose time is bounded must read far less."""
    return native.enabled


def encode(batch: Batch, sign: int = 1) -> bytes:
    """Entries in no order, for `net`. A sign of -1 negates their counts."""
    out = bytearray()
    for part in packed(batch):
        if not isinstance(part, list):
            out += native.kernel.encode_run(part, sign)
            continue
        for point, weight, label in entries(part):
            key = bytearray([len(point)])
            write_point(key, point, label, run_numbers.write)
            _write_entry(out, bytes(key), sign * weight)
    return bytes(out)


def decode(block: bytes) -> list[Batch]:
    """Its entries, in batches that each have one dimension. None is empty."""
    found: list[Batch] = []
    if native.enabled:
        plane, space, block = native.kernel.decode_run(block)
        found = [plane, space]
    rest: dict[int, list[Entry]] = {2: [], 3: []}
    for key, count, _ in _entries(block):
        point, label = Reader(key[1:]).point(key[0], run_numbers.read)
        rest[key[0]].append((point, count, label))
    return [batch for batch in (*found, *rest.values()) if len(batch)]


def net(parts: list[bytes]) -> list[bytes]:
    """The run that adds up these entries. Points whose counts cancel are left out."""
    if native.enabled:
        return native.kernel.net_run(parts, BLOCK_BYTES)
    totals: dict[bytes, int] = {}
    for part in parts:
        for key, count, _ in _entries(part):
            totals[key] = totals.get(key, 0) + count
    blocks = [bytearray()]
    for key, count in sorted(totals.items()):
        if len(blocks[-1]) >= BLOCK_BYTES:
            blocks.append(bytearray())
        if count:
            _write_entry(blocks[-1], key, count)
    return [bytes(block) for block in blocks if block]


def merge(runs: Iterable[Run], helper: Executor | None = None) -> Iterator[bytes]:
    """The run that adds up these runs. It holds about two blocks of each at a time.

    A helper adds up the next blocks while the caller works on the last, for twice the memory.
    The runs themselves are read only on the caller's thread.
    """
    heads = [_Head(run) for run in runs]
    stretches = _stretches(heads)
    for blocks in _net_ahead(stretches, helper) if helper else map(net, stretches):
        yield from blocks
    for head in heads:
        yield from head.rest()


def _stretches(heads: list["_Head"]) -> Iterator[list[bytes]]:
    """All runs' entries in one range of keys after another, until at most one head is left."""
    while True:
        heads[:] = [head for head in heads if head.refill()]
        if len(heads) <= 1:
            return
        # No run can still bring a key that is at or before the least of their last keys.
        bound = min(head.last_key for head in heads)
        yield [head.take_through(bound) for head in heads]


def _net_ahead(stretches: Iterator[list[bytes]], helper: Executor) -> Iterator[list[bytes]]:
    """What a busy helper has not begun is done here, so that no merge waits for another."""
    upcoming = next(stretches, None)
    started: Future[list[bytes]] | None = None
    while (parts := upcoming) is not None:
        current, upcoming = started, next(stretches, None)
        started = None if upcoming is None else helper.submit(net, upcoming)
        yield net(parts) if current is None or current.cancel() else current.result()


class _Head:
    """The entries of a run that have been fetched and not yet merged."""

    def __init__(self, run: Run) -> None:
        self._blocks = iter(run)
        self._buffer = self.last_key = b""

    def refill(self) -> bool:
        """Whether any entry is left."""
        if len(self._buffer) < BLOCK_BYTES // 2 and (block := next(self._blocks, b"")):
            self._buffer, self.last_key = self._buffer + block, _last_key(block)
        return bool(self._buffer)

    def rest(self) -> Iterator[bytes]:
        """The rest of the run. The fetched part is cut again, so blocks do not grow with merges."""
        yield from net([self._buffer])
        yield from self._blocks

    def take_through(self, bound: bytes) -> bytes:
        if native.enabled:
            size = native.kernel.size_through(self._buffer, bound)
        else:
            size = max((end for key, _, end in _entries(self._buffer) if key <= bound), default=0)
        taken, self._buffer = self._buffer[:size], self._buffer[size:]
        return taken


def _last_key(block: bytes) -> bytes:
    if native.enabled:
        return native.kernel.last_key(block)
    return max(key for key, _, _ in _entries(block))


def _write_entry(out: bytearray, key: bytes, count: int) -> None:
    write_varint(out, len(key))
    out += key
    write_signed(out, count)


def _entries(block: bytes) -> Iterator[tuple[bytes, int, int]]:
    """Each key and count, and where that entry ends."""
    reader = Reader(block)
    while reader.position < len(block):
        yield reader.take(reader.varint()), reader.signed(), reader.position

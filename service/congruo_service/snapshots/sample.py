"""Picks some of a set's points for a picture, with bounded reading.

A run's first blocks would not do. Its order begins with the low bits of x, so on a grid they hold
a few columns. The points are therefore picked at random, from chunks all along the run.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

from congruo import Code, Error
from congruo.errors import quote
from congruo.points import batch as batches
from congruo.points.events import Entry
from congruo.protocol import interrupt
from congruo.protocol.sketched_set import SketchedSet
from congruo.protocol.sorter import Sorter
from congruo.sketch import runs
from congruo.sketch.live import Sketch
from congruo_schemas.snapshots import StoredRun
from congruo_service.kafka.pool import Pool
from congruo_service.queries.set_rows import merge
from congruo_service.runtime.executor import Compute
from congruo_service.snapshots.chunks import ChunkReader, Damaged
from congruo_service.snapshots.net_set import NetSet

_MOST_OFFSETS = _MOST_NEWER_POINTS = 20_000


class Sample(NamedTuple):
    entries: list[Entry]
    is_whole: bool
    """Whether they are all the points."""
    is_current: bool
    """False if they leave out the latest events, which are not in the set's snapshot yet."""


async def sample(net: NetSet, most: int, compute: Compute) -> Sample:
    """At most so many points, at random. They are not checked, so no verdict may rest on them.

    It reads little of the log, and raises `unavailable` if it must wait for a first snapshot.
    """
    whole = SketchedSet(net.name, merge(net.name, net.pieces, net.rows.field))
    if whole.kept is not None:
        return Sample(whole.kept[:most], is_whole=len(whole.kept) <= most, is_current=True)
    recipe = net.recipe_on((await net.storage.versions(net.name)).usable_with(net.rows))
    points = abs(whole.count - (net.manifest.count if net.manifest else 0))
    offsets = sum(change.later.end - change.earlier.end for change in recipe.changes)
    is_current = not recipe.changes or (offsets <= _MOST_OFFSETS and points <= _MOST_NEWER_POINTS)
    if not is_current:
        if not recipe.runs:
            raise Error(Code.UNAVAILABLE, f"set {quote(net.name)} has no snapshot yet")
        recipe.changes = []
    newer, readers = await net.sort_newer(recipe, points), net.storage.readers
    try:
        entries, is_whole = await compute(pick, recipe.runs, newer, readers, whole.sketch, most)
    except Damaged as damage:
        raise await net.error_for(damage) from None
    return Sample(entries, is_whole, is_current)


def pick(
    stored: Sequence[StoredRun],
    newer: Sorter,
    readers: Pool[ChunkReader],
    sketch: Sketch,
    most: int,
) -> tuple[list[Entry], bool]:
    """At most so many of the net points, and whether those are all. It blocks."""
    chunks = _chunks_to_read(stored, sketch.saw_deletes)
    size = newer.size + sum(run.size * len(read) // run.chunks for run, read in chunks)
    is_thinned = any(len(read) < run.chunks for run, read in chunks)
    rng, seen, picked = random.Random(0), 0, list[Entry]()
    with readers.borrowed() as reader:
        for block in newer.merged_with(reader.run(*each) for each in chunks):
            interrupt.check()
            found = [it for it in runs.decode(block) if batches.dimension(it) in sketch.dimensions]
            # Repeats make the count too large an estimate, and deletes the size.
            expected = min(sketch.count, size * sum(map(len, found)) / len(block))
            for batch in found:
                # Twice the share, so that a poor estimate still leaves enough.
                share = min(len(batch), int(2 * most * len(batch) / expected + rng.random()))
                picked += batches.entries_at(batch, rng.sample(range(len(batch)), share))
                seen += len(batch)
        reader.rest()
    picked = [entry for entry in picked if entry[1] > 0]
    picked = rng.sample(picked, min(most, len(picked)))
    return picked, len(picked) == seen and not is_thinned


def _chunks_to_read(
    stored: Sequence[StoredRun], saw_deletes: bool
) -> list[tuple[StoredRun, range]]:
    """Which chunks of each run to read.

    A later run may delete points of an earlier one, so after deletes only the first is thinned.
    """
    most = 32 if runs.are_quick() else 4
    step = -(-sum(run.chunks for run in stored) // most)
    return [
        (run, range(0, run.chunks, 1 if index and saw_deletes else step))
        for index, run in enumerate(stored)
        if run.chunks
    ]

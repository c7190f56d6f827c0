"""Picks some of a set's points for a picture, with bounded reading.

A run's first blocks would not do. Its order begins with the low bits of x, so on a grid they hold
a few columns. The points are therefore picked at random, from chunks all along the run.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

from congruo.points import batch as batches
from congruo.points.events import Entry
from congruo.protocol import interrupt
from congruo.protocol.sorter import Sorter
from congruo.sketch import runs
from congruo.sketch.live import Sketch
from congruo_schemas.snapshots import StoredRun
from congruo_service.kafka.pool import Pool
from congruo_service.snapshots.chunks import ChunkReader
from congruo_service.snapshots.recipe import Recipe

_MOST_OFFSETS = _MOST_NEWER_POINTS = 20_000


class Sample(NamedTuple):
    entries: list[Entry]
    is_whole: bool
    """Whether they are all the points."""
    is_current: bool
    """False if they leave out the latest events, which are not in the set's snapshot yet."""


def reads_little_log(recipe: Recipe, newer_points: int) -> bool:
    offsets = sum(change.later.end - change.earlier.end for change in recipe.changes)
    return offsets <= _MOST_OFFSETS and newer_points <= _MOST_NEWER_POINTS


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

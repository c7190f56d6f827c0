from collections import Counter

import pytest

from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.protocol.sorter import Sorter, SortingSpace
from congruo.sketch import runs
from congruo.sketch.live import Sketch
from congruo_schemas.snapshots import StoredRun
from congruo_service.kafka.pool import Pool
from congruo_service.snapshots.sample import pick

POINTS = [((n % 50, n // 50), 1 + n % 3, "ab"[n % 2]) for n in range(2500)]


class Chunks:
    """Runs in memory, with a short block as each chunk."""

    def __init__(self, batches):
        self.blocks = [runs.net([runs.encode(batch)]) for batch in batches]
        self.stored = [
            StoredRun(id=str(n), partition=0, chunks=len(blocks), size=sum(map(len, blocks)))
            for n, blocks in enumerate(self.blocks)
        ]
        self.read = 0

    def run(self, stored, numbers):
        self.read += len(numbers)
        return [self.blocks[int(stored.id)][number] for number in numbers]

    def rest(self):
        pass


@pytest.fixture
def sample(engine, tmp_path, monkeypatch):
    def take(batches, most, block_bytes):
        monkeypatch.setattr(runs, "BLOCK_BYTES", block_bytes)
        chunks, sketch = Chunks(batches), Sketch(base_field(DEFAULT_SEED))
        for batch in batches:
            sketch.absorb(batch)
        newer = Sorter(SortingSpace(tmp_path))
        return *pick(chunks.stored, newer, Pool(lambda: chunks), sketch, most), chunks.read

    return take


def test_a_set_that_fits_is_given_whole(sample):
    entries, is_whole, _ = sample([POINTS], 2500, 2**16)
    assert (Counter(entries), is_whole) == (Counter(POINTS), True)


def test_few_chunks_of_a_long_run_are_read(sample):
    entries, is_whole, chunks_read = sample([POINTS], 40, 200)
    assert (len(set(entries)), is_whole) == (40, False)
    assert set(entries) < set(POINTS)
    assert chunks_read <= 32
    assert max(x for (x, _), _, _ in entries) > 25


def test_a_deleted_point_is_never_picked(sample):
    deleted = [(point, -count, label) for point, count, label in POINTS[::2]]
    entries, _, _ = sample([POINTS, deleted], 5000, 200)
    assert entries
    assert set(entries) <= set(POINTS[1::2])

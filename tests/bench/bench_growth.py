"""From 10⁶ to 10⁷ points: the library's time, and `congruo compare`'s time and memory on CSV.

Each pair is a set of 3D points and a turned, shifted and shuffled copy. The files hold three
decimals, and are in the system's cache. The command is a whole process, so its start-up counts.
The library's small call is timed ten in a row, so that both sizes meet as much noise.
"""

import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np

import congruo
from congruo import native
from tests.bench import array_peers, processes, report
from tests.bench.bench_arrays import THIRDS, pair

SMALL, LARGE = 10**6, 10**7
_ROWS_AT_A_TIME = 100_000


def main():
    print(native.name())
    with tempfile.TemporaryDirectory() as folder:
        arrays = {count: pair(count) for count in (SMALL, LARGE)}
        library = [_library(*arrays[LARGE]) / _library(*arrays[SMALL]) for _ in range(report.RUNS)]
        report.ratio("Time of congruo.compare on 10⁷ points", "10⁶", library, at_most=11)

        files = {
            count: [_write(Path(folder, f"{count}-{k}.csv"), each) for k, each in enumerate(both)]
            for count, both in arrays.items()
        }
        del arrays
        _command(folder, files[SMALL])
        runs = [[_command(folder, each) for each in files.values()] for _ in range(report.RUNS)]
    times = [large.seconds / small.seconds for small, large in runs]
    peaks = [large.peak_bytes / small.peak_bytes for small, large in runs]
    report.ratio("Time of congruo compare on 10⁷ rows", "10⁶", times, at_most=11)
    report.ratio("Memory of congruo compare on 10⁷ rows", "10⁶", peaks, at_most=1.1)


def _library(a, b):
    calls = LARGE // len(a)
    total, (verdict, *_) = array_peers.timed(lambda: [congruo.compare(a, b) for _ in range(calls)])
    seconds = total / calls
    assert np.array_equal(verdict.motion.matrix, THIRDS * Fraction(1, 3))
    print(f"{len(a):,} points in arrays: {seconds:.3f} s")
    return seconds


def _command(folder, paths):
    done = processes.congruo(folder, "compare", *paths)
    assert "x' = 2/3 x - 1/3 y + 2/3 z + " in done.output, done.output
    size = sum(path.stat().st_size for path in paths)
    print(f"{size / 1e6:,.0f} MB of CSV: {done.seconds:.2f} s, {done.peak_bytes / 2**20:.0f} MiB")
    return done


def _write(path, thousandths):
    with path.open("w") as file:
        file.write("x,y,z\n")
        for start in range(0, len(thousandths), _ROWS_AT_A_TIME):
            rows = thousandths[start : start + _ROWS_AT_A_TIME] / 1000
            file.write("%.3f,%.3f,%.3f\n" * len(rows) % tuple(rows.ravel().tolist()))
    return path

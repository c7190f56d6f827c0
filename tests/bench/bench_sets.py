"""Small sets a second, from the points topic to their matches, beside e599cee and the command.

Each side is one worker with every role, ready before the first event is sent. The clock stops at
the last match. Every copy is turned and shifted, and every match's motion is then checked.
In 3D every other shape is symmetric about its centre, so that its moments give it no frame, and
each set is cleared before its points are sent, as when it is replaced. Sets of over 64 points each
need a snapshot. Last, one set at a time is timed to its match, with the header that completes it.
"""

import json
import random
import shutil
import statistics
import tempfile
import time
from fractions import Fraction
from operator import add
from pathlib import Path
from typing import NamedTuple

import psutil

from congruo import native
from congruo_schemas.points import COMPLETE_HEADER
from congruo_service.client.encoding import CLEAR
from congruo_service.kafka.clients import put
from congruo_service.local.broker import LocalBroker
from tests.bench import processes, report
from tests.support import catalog, released
from tests.support.deployment import Deployment, eventually


class Load(NamedTuple):
    title: str
    shapes: int
    dimension: int
    sizes: tuple[int, int]
    target: float


COPIES, DELAYS = 3, 20
LOADS = [
    Load("Small 2D sets", 15_000, 2, (8, 40), target=1.5),
    Load("Small 3D sets", 15_000, 3, (8, 40), target=1.5),
    Load("Sets of 65 to 300 points", 3000, 2, (65, 300), target=1),
]
_SHORT_TURNS = [(1, 0, 1), (0, 1, 1), (3, 4, 5), (-4, 3, 5)]
TURNS = {2: [*_SHORT_TURNS, (7, -24, 25), (-44, -117, 125)], 3: _SHORT_TURNS}
"""Cosine and sine over a denominator, chosen so that decimals stay decimals."""


def main():
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        can_build = native.enabled and shutil.which("cargo")
        if not (can_build and released.unpack(folder / "released", released.FORMAT_2)):
            print("skipped: needs the kernel, cargo and the repository's history")
            return
        released.build_kernel(folder / "released")
        with LocalBroker(folder / "kafka") as kafka:
            for load in LOADS:
                _side_by_side(kafka.address, folder, load)
            program = released.program(folder / "released")
            theirs = delay("e599cee", kafka.address, folder / "delay-first", program)
            ratio = delay("now", kafka.address, folder / "delay-now") / theirs
            report.ratio("Time from a complete set to its match", "e599cee", [ratio], at_most=0.2)


def delay(title, address, folder, program=("-m", "congruo_service")):
    """The median of `DELAYS` sets."""
    with Deployment(address, folder) as deployment:
        deployment.worker(program=program, **catalog.WITH_CATALOG)
        producer, names = deployment.producer(linger_ms=0), deployment.names
        matches, times = deployment.tail(names.matches), []
        for number in range(DELAYS + 1):
            event = json.dumps(
                {"op": "insert", "points": [[number, 0], [number + 2, 0], [number, 1]]}
            )
            time.sleep(random.uniform(0, 0.3))
            began = time.perf_counter()
            producer.produce(names.points, event, str(number), headers={COMPLETE_HEADER: ""})
            if not number:
                eventually(lambda: deployment.records(names.catalog_members))
                continue
            while not matches.poll(0.005):
                assert time.perf_counter() - began < 60
            times.append(time.perf_counter() - began)
    print(f"{title}: {statistics.median(times) * 1000:.0f} ms to a match", flush=True)
    return statistics.median(times)


def _side_by_side(address, folder, load):
    sets = copies(load.shapes, load.dimension, load.sizes)
    program, rates = released.program(folder / "released"), []
    decimals = {name: _decimals(points) for name, points in sets.items()}
    for run in range(report.RUNS):
        home = folder / f"{LOADS.index(load)}-{run}"
        theirs = rate("e599cee", address, home / "first", sets, program)
        ours = rate("now", address, home / "now", sets)
        rates.append((ours, theirs, command_rate(folder, decimals, load.shapes)))
    report_rates(f"{load.title} to their matches", rates, load.target)


def report_rates(work, rates, target):
    """For each run, the rates of this worker, of the release's and of the command."""
    report.ratio(work, "e599cee", [ours / theirs for ours, theirs, _ in rates], at_least=target)
    report.ratio(work, "the file command", [ours / own for ours, _, own in rates], at_least=1)


def command_rate(folder, sets, shapes, *flags):
    """The sets a second of `congruo classes` on one file, as a process."""
    path = folder / "sets.jsonl"
    path.write_text("".join(json.dumps({"set": n, "points": x}) + "\n" for n, x in sets.items()))
    processes.congruo(folder, "classes", "--json", path, *flags)  # It compiles the bytecode.
    done = processes.congruo(folder, "classes", "--json", path, *flags)
    assert len(done.output.splitlines()) == shapes
    print(f"the command: {len(sets) / done.seconds:,.0f} sets a second", flush=True)
    return len(sets) / done.seconds


def _decimals(points):
    return [[x / 1e6 for x in point] for point in points]


def copies(shapes, dimension, sizes):
    """Each set's points, in units of 10⁻⁶, in a random order of sets."""
    rng, sets = random.Random(0), []
    for shape in range(shapes):
        size = rng.randint(*sizes)
        points = [[rng.randrange(10**5) * 1000 for _ in range(dimension)] for _ in range(size)]
        if dimension == 3 and shape % 2:
            points = [
                [sign * x for x in point] for sign in (1, -1) for point in points[: size // 2]
            ]
        sets += [(f"shape-{shape}-{copy}", _moved(rng, points)) for copy in range(COPIES)]
    return dict(rng.sample(sets, len(sets)))


def _moved(rng, points):
    dimension = len(points[0])
    for _ in range(dimension - 1):
        cos, sin, unit = rng.choice(TURNS[dimension])
        # In 3D the axes change places, so that the next turn is about another.
        points = [
            [*rest, (cos * x - sin * y) // unit, (sin * x + cos * y) // unit]
            for x, y, *rest in points
        ]
    shift = rng.sample(range(10**9), dimension)
    return [list(map(add, point, shift)) for point in points]


def rate(title, address, folder, sets, program=("-m", "congruo_service")):
    events = {
        name.encode(): json.dumps({"op": "insert", "points": _decimals(own)})
        for name, own in sets.items()
    }
    is_in_space = len(next(iter(sets.values()))[0]) == 3
    expected = len(sets) // COPIES * (COPIES - 1)
    with Deployment(address, folder) as deployment:
        settings = catalog.WITH_CATALOG | {"kafka_session_timeout_ms": 30_000}
        worker, producer = deployment.worker(program=program, **settings), deployment.producer()
        cluster, names = deployment.cluster, deployment.names
        partitions = range(cluster.topic(names.matches).partitions)
        own = psutil.Process(worker.process.pid), catalog.catalog_process(worker)
        idle, began = list(map(_cpu, own)), time.perf_counter()
        for name, event in events.items():
            if is_in_space:
                put(producer, names.points, name, CLEAR)
            put(producer, names.points, name, event)
        producer.flush()
        eventually(lambda: sum(cluster.ends(names.matches, partitions).values()) >= expected, 1800)
        seconds = time.perf_counter() - began
        work = [(_cpu(each) - at) / len(sets) * 1e6 for each, at in zip(own, idle, strict=True)]
        _check(catalog.matches(deployment), sets, expected)
    print(
        f"{title}: {len(sets) / seconds:,.0f} sets a second; for each, {work[0]:.0f} µs of CPU in "
        f"the worker and {work[1]:.0f} µs in its catalog",
        flush=True,
    )
    return len(sets) / seconds


def _check(matches, sets, expected):
    assert len({match.set for match in matches}) == expected
    for match in matches:
        # A copy lists its points in the shape's order, and three of them fix a motion.
        source, target = (
            [tuple(Fraction(x, 10**6) for x in point) for point in sets[name][:3]]
            for name in (match.matches, match.set)
        )
        assert catalog.maps_onto(match.motion, source, target)


def _cpu(process):
    return sum(process.cpu_times()[:2])

"""Which files hold longitude and latitude, and their sets as metres on the ground."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain

from congruo.errors import Argument, Code
from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.readers.extras import library
from congruo.readers.faults import Fault
from congruo.readers.file import LON_LAT, Opened
from congruo.readers.globe import Globe, columns
from congruo.readers.table import names
from congruo.readers.units import METRES
from congruo.sources.details import COARSEST_STEP
from congruo.sources.source import Chunk

_SAMPLE_POINTS = 64
_METRES_IN_A_DEGREE = 111_700
_COARSEST_DEGREES = 1e-6
_MOST_STRETCH = 0.01
_FINEST_METRES = 2e-8
"""The projection's own error."""


_globe = cache(Globe)


def converted(chunks: Iterable[Chunk], file: Opened) -> Iterator[Chunk]:
    """The chunks in metres, if they are in degrees or the user asks, and otherwise unchanged."""
    rest, head, count = iter(chunks), list[Chunk](), 0
    while count < _SAMPLE_POINTS and (chunk := next(rest, None)):
        head.append(chunk)
        count += len(chunk.batch)
    if _wants_metres(head, file):
        # A set's middle depends on its last point too, and the system may be named at the end.
        head += rest
        if _wants_metres(head, file):
            yield from _sets_in_metres(head, file)
            return
        yield from head
    else:
        yield from chain(head, rest)
        if _wants_metres(head, file):
            problem = "only its later geometries are said to be in degrees; pass "
            raise Fault(None, problem, Argument("metres", True), " or ", Argument("plane", True))
    if file.crs or file.has_geometries:
        _describe(head, file)


def _wants_metres(chunks: list[Chunk], file: Opened) -> bool:
    if file.hints.metres or file.hints.plane or file.crs in (None, "unknown"):
        return file.hints.metres
    # GeoJSON is in degrees by its standard, but is often used for other numbers without a word.
    if file.crs == LON_LAT and not file.is_crs_assumed:
        return True
    xs, ys = columns(chunk.batch for chunk in chunks)
    if file.crs == LON_LAT:
        return _are_within(xs, ys, 360, 90)
    return _are_within(xs, ys, 400, 100) and _is_in_angles(str(file.crs))


def _is_in_angles(crs: str) -> bool:
    library("pyproj", "geo")
    try:
        return _globe(crs).is_in_angles
    except Fault:
        return False


def _describe(head: list[Chunk], file: Opened) -> None:
    """For points that are not converted: notes their unit, and advises if they need `metres`."""
    xs, ys = (each[:_SAMPLE_POINTS] for each in columns(chunk.batch for chunk in head))
    if file.crs not in (None, LON_LAT, "unknown"):
        if not (_are_within(xs, ys, 400, 100) and _is_in_angles(str(file.crs))):
            file.is_rounded = True
            # Without pyproj, or in a system that it does not know, the unit stays unknown.
            with suppress(Fault):
                _describe_map(_globe(file.crs), xs, ys, file)
    elif not file.hints.plane and _are_within(xs, ys, 360, 180):
        extent = max(xs) - min(xs) + max(ys) - min(ys)
        file.may_be_degrees = 0 < extent < 0.5 and abs(xs[0]) + abs(ys[0]) > 5
    if file.may_be_degrees:
        file.advise(
            "these look like longitude and latitude, and were taken as plane coordinates; ",
            Argument("metres", True),
            " gives metres on the ground",
        )


def _describe_map(globe: Globe, xs: list[float], ys: list[float], file: Opened) -> None:
    if globe.is_in_angles or not _are_within(xs, ys, 1e9, 1e9):
        return
    if file.hints.unit is None:
        known = (k for k, size in METRES.items() if abs(globe.metres_in_unit / size - 1) < 1e-4)
        file.unit = next(known, f"units of {globe.metres_in_unit:g} m")
    if abs((stretch := globe.stretch(xs[0], ys[0])) - 1) > _MOST_STRETCH and not file.hints.plane:
        problem = f"its map draws lengths {stretch:.2f} times as long as they are; "
        file.advise(problem, Argument("metres", True), " gives metres on the ground")


def _sets_in_metres(chunks: list[Chunk], file: Opened) -> Iterator[Chunk]:
    x, y, *z = map(str, file.hints.columns or ("", ""))
    if names.compass(x) == "globe" and names.candidates([x, y]) == [[1, 0]]:
        swapped = Argument("columns", ",".join([y, x, *z]))
        raise Fault(None, "metres on the ground take the longitude first; pass ", swapped)
    if file.hints.unit not in (None, "ignore"):
        raise Fault(
            None,
            Argument("unit"),
            " cannot convert degrees; leave it out, or pass ",
            Argument("plane", True),
        )
    sets: dict[str, list[Batch]] = {}
    for name, batch, clears in chunks:
        if clears or name not in sets:
            sets[name] = []
        if len(batch):
            sets[name].append(batch)
    globe = _globe(file.crs or LON_LAT)
    file.unit, file.is_on_ground, file.is_rounded = "m", True, True
    for name, own in sets.items():
        yield Chunk(name, globe.on_own_map(_joined(own)) if own else [])
    if file.keeps_details:
        file.step = _step(chunks, file, globe)
    file.notes.append("in metres on the ground")


def _joined(own: list[Batch]) -> Batch:
    if len(set(map(batches.dimension, own))) > 1:
        raise Fault(None, "2D and 3D points are mixed", code=Code.MIXED_DIMENSIONS)
    return own[0] if len(own) == 1 else [x for batch in own for x in batches.entries(batch)]


def _step(chunks: list[Chunk], file: Opened, globe: Globe) -> float:
    """How far apart, on the ground, the file's neighbouring numbers are."""
    values = list(chain(*columns(chunk.batch for chunk in chunks)))
    if not file.digits:
        file.digits.see(map(repr, values))
    step = file.digits.step(max(map(abs, values), default=0), finest=2.0**-52)
    if globe.is_in_angles:
        return max(min(step, _COARSEST_DEGREES) * _METRES_IN_A_DEGREE, _FINEST_METRES)
    return max(min(step, COARSEST_STEP), _FINEST_METRES)


def _are_within(xs: list[float], ys: list[float], width: float, height: float) -> bool:
    return bool(xs) and max(map(abs, xs)) <= width and max(map(abs, ys)) <= height

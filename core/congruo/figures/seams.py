"""A mesh with its seams welded, for the service, where points pair off one to one."""

from collections import defaultdict

from congruo.algebra.field import base_field
from congruo.figures.figure import load
from congruo.points import numbers
from congruo.points.batch import BATCH_POINTS
from congruo.points.events import Entry
from congruo.protocol import driver
from congruo.protocol.options import Options
from congruo.sources.source import Chunk, Source
from congruo.tolerance.meshes.welding import seams_closed

_HAIRS_IN_RADIUS = 100_000


def welded(mesh: Source) -> tuple[list[Chunk], int]:
    """The mesh's sets once they are welded, and how many vertices that removed.

    A seam's vertices are as close as rounding leaves one point, which is a quarter of the file's
    own precision, or a hair apart from an earlier rounding. They give way to their mean, which
    turns with the mesh, so exact copies stay exact copies.
    """
    mesh.keep_details(faces=False)
    sets = driver.survey(mesh, base_field())
    chunks, fewer = list[Chunk](), 0
    for each, figure in zip(sets, load(sets, Options()), strict=True):
        if figure is None:
            chunks.append(Chunk(each.name, []))
            continue
        clumps = defaultdict(list)
        hair = figure.cloud.exact_radius / _HAIRS_IN_RADIUS
        firsts = seams_closed(figure.cloud, max(figure.tolerance / 4, hair))
        for first, point in zip(firsts[figure.rows], figure.cloud.exact(figure.rows), strict=True):
            clumps[first].append(point)
        entries: list[Entry] = [
            (tuple(map(numbers.exact, sum(same[1:], same[0]) / len(same))), 1, None)
            for same in clumps.values()
        ]
        fewer += each.count - len(entries)
        starts = range(0, len(entries), BATCH_POINTS)
        chunks += [Chunk(each.name, entries[start : start + BATCH_POINTS]) for start in starts]
    return chunks, fewer

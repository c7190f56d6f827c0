"""Groups sets around representatives, each member within T of its own.

Being within T is not transitive, so the groups depend on the order in which sets are taken. That
order is drawn from the points alone: by spread, the root mean square of the radii. Each set meets
only the representatives that `index.py` finds for it.
"""

import math
from base64 import b32encode
from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import blake2b

from gmpy2 import mpq

from congruo.algebra.motion import Motion
from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import Options
from congruo.protocol.outcomes import Outcome, ShapeClass
from congruo.protocol.passes import Algorithm, Reading
from congruo.tolerance.arrays import Rational
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import searched, tolerance_of
from congruo.tolerance.index import Invariants
from congruo.tolerance.invariants import least_residual, obstacle
from congruo.tolerance.meshes.decide import sharing
from congruo.tolerance.meshes.index import MeshIndex
from congruo.tolerance.net_points import NetPoints, check_size
from congruo.tolerance.pair import Pair


@dataclass(frozen=True, kw_only=True)
class _Loaded(Outcome):
    index: int
    cloud: Cloud | None = None
    digest: bytes = b""
    spread: Rational = 0


@dataclass
class _Group:
    representative: _Loaded
    members: dict[int, Motion] = field(default_factory=dict)
    """The others, by their place in the input."""


def classes(sets: Sequence[LocalSet], options: Options) -> list[ShapeClass]:
    """In the order of their earliest sets. In each, the representative comes first."""
    tolerance = tolerance_of(options)
    tasks = driver.run_all(_load(index, each) for index, each in enumerate(sets))
    loaded = [task.outcome() for task in tasks]
    loaded.sort(key=lambda each: (each.spread, each.digest, sets[each.index].name))
    meshes = {x.index: x.cloud for x in loaded if x.cloud and sets[x.index].source.is_mesh}
    groups = _grouped(loaded, MeshIndex(meshes, tolerance), tolerance, options.reflect)
    groups.sort(key=lambda group: min([group.representative.index, *group.members]))
    return [_shape_class(group, sets, tolerance, options.reflect) for group in groups]


def _load(index: int, point_set: LocalSet) -> Algorithm[_Loaded]:
    if not point_set.dimension:
        return _Loaded(index=index)
    check_size(point_set.name, point_set.count)
    net = NetPoints(point_set.name, point_set.dimension)
    yield [Reading(point_set, net)]
    table = net.array().sorted()
    cloud = Cloud.of_points(table)
    spread = math.sqrt(math.fsum((cloud.radii**2).data) / len(cloud))
    return _Loaded(
        index=index,
        cloud=cloud,
        digest=blake2b(ascii((table.labels, table.rows.tolist())).encode()).digest(),
        spread=mpq(spread) * cloud.unit,
    )


def _grouped(
    loaded: list[_Loaded], meshes: MeshIndex, tolerance: Rational, reflect: bool
) -> list[_Group]:
    empty = [each for each in loaded if each.cloud is None]
    groups = [_Group(empty[0], {x.index: _unmoved(x) for x in empty[1:]})] if empty else []
    cells: dict[bytes, list[tuple[int, bytes]]] = {}
    founded: dict[int, _Group] = {}
    for each in loaded:
        if each.cloud is None:
            continue
        invariants = Invariants(each.cloud, tolerance)
        found = invariants.candidates(lambda cell: cells.get(cell, ()))
        if _join(each, [groups[number] for number in sorted(found)], tolerance, reflect):
            continue
        with_seams = [founded[index] for index in meshes.candidates(each.index)]
        if not _join_as_mesh(each, with_seams, tolerance, reflect):
            cell, lengths = invariants.entry()
            cells.setdefault(cell, []).append((len(groups), lengths))
            meshes.store(each.index)
            groups.append(founded.setdefault(each.index, _Group(each)))
    return groups


def _join(each: _Loaded, groups: Sequence[_Group], tolerance: Rational, reflect: bool) -> bool:
    """Adds the set to the likeliest group whose representative it is shown to match."""
    possible = []
    for group in groups:
        first = group.representative
        if first.cloud is None or each.cloud is None or first.digest == each.digest:
            group.members[each.index] = _unmoved(each)
            return True
        pair = Pair.of(first.cloud, each.cloud, tolerance)
        if obstacle(pair) is None:
            possible.append((least_residual(pair) * pair.a.unit, pair, group))
    for _, pair, group in sorted(possible, key=lambda option: option[0]):
        if motion := searched(pair, reflect)[0].motion:
            group.members[each.index] = motion
            return True
    return False


def _join_as_mesh(
    each: _Loaded, groups: Sequence[_Group], tolerance: Rational, reflect: bool
) -> bool:
    """The same, where vertices may share a partner."""
    for group in groups:
        first = group.representative.cloud
        answer = first and each.cloud and sharing(first, each.cloud, tolerance, reflect)
        if answer and (motion := answer[0].motion):
            group.members[each.index] = motion
            return True
    return False


def _unmoved(each: _Loaded) -> Motion:
    return Motion.identity(each.cloud.dimension if each.cloud else 2)


def _shape_class(
    group: _Group, sets: Sequence[LocalSet], tolerance: Rational, reflect: bool
) -> ShapeClass:
    first = group.representative
    motions = {first.index: _unmoved(first)} | dict(sorted(group.members.items()))
    digest = blake2b(first.digest + f"{tolerance},{reflect}".encode(), digest_size=10).digest()
    # It has no method, seed or hand, so it can neither equal an exact signature nor pass for one.
    name = f"near-{b32encode(digest).decode().lower()}"
    return ShapeClass(name, [sets[index].name for index in motions], list(motions.values()))

"""Finds a set's class, or founds one. It runs on the table's thread, and pauses at each wait."""

import math
from collections import OrderedDict
from functools import cache, partial
from typing import NamedTuple

from gmpy2 import mpq

from congruo import Code, Error, Motion
from congruo.errors import quote
from congruo.sketch import runs
from congruo.tolerance.arrays import Rational
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import decide
from congruo.tolerance.net_points import NetPoints, check_size
from congruo.tolerance.proof import Match
from congruo.tolerance.shape import Shape, unpack
from congruo_schemas.geometry import MotionRecord
from congruo_schemas.near import NearMember, NoNearClass
from congruo_service.classes.moves import Bucket, Move
from congruo_service.monitoring import metrics
from congruo_service.near.grouping import Grouping
from congruo_service.near.lanes import Lane, Steps
from congruo_service.near.loader import Loaded, Loader
from congruo_service.near.rows import NearClass, NearRows
from congruo_service.near.small_pairs import SmallPairs
from congruo_service.queries.near_placement import bucket_tag, class_name
from congruo_service.queries.set_rows import offsets_record

MOST_PACKED_BYTES = 64 * 1024 * 1024
"""A representative is written in one transaction."""

_CACHE_BYTES = 32 * 1024 * 1024
_PAIRS = {verdict: metrics.NEAR_PAIRS.labels(word) for verdict, word in metrics.VERDICTS.items()}
_CHANGED = "it changed again before it could be read, and will be given a class after that change"


class Measured(NamedTuple):
    shape: Shape
    at: dict[str, int]


class _Proof(NamedTuple):
    motion: MotionRecord
    residual: float | None


class _Fit(NamedTuple):
    near_class: str
    founder: str
    proof: _Proof


class Placing:
    def __init__(self, rows: NearRows, loader: Loader, grouping: Grouping) -> None:
        self._rows, self._loader = rows, loader
        self._tolerance, self._reflect = mpq(grouping.tolerance), grouping.reflect
        self._small_pairs = SmallPairs(self._tolerance)
        self._salt = grouping.model_dump_json().encode()
        self._clouds: OrderedDict[str, Cloud] = OrderedDict()
        """Of small representatives. A name digests the points, so none is ever out of date."""
        self._cached_bytes = 0

    def place(self, move: Move, bucket: Bucket, lane: Lane) -> Steps[NearMember | NoNearClass]:
        """The class exists when this returns, and the caller must put the set in it at once."""
        check_size(move.set, bucket.points)
        if (measured := (yield from self._measure(move, bucket, lane))) is None:
            return move.no_class("changed", _CHANGED)
        shape, at = measured
        own_name = class_name(bucket_tag(*bucket), shape.digest + self._salt)
        fit = yield from self._search(move, shape, own_name, lane)
        fit = fit or self._found(move, shape, own_name, lane)
        return NearMember(
            set=move.set,
            near_class=fit.near_class,
            founder=fit.founder,
            motion=fit.proof.motion,
            residual=fit.proof.residual if math.isfinite(fit.proof.residual or 0) else None,
            at=at,
        )

    def _measure(self, move: Move, bucket: Bucket, lane: Lane) -> Steps[Measured | None]:
        if move.points:
            net = NetPoints(move.set, bucket.dimension)
            for batch in runs.decode(move.points):
                net.absorb(batch)
            shape = yield from lane.run(Shape.of, net.array(), self._tolerance)
            return Measured(shape, offsets_record(move.at))
        loaded: Loaded | None = yield self._loader.points(move)
        if loaded is None:
            return None
        shape = yield from lane.run(Shape.of, loaded.points, self._tolerance)
        return Measured(shape, offsets_record(loaded.at))

    def _search(self, move: Move, shape: Shape, own_name: str, lane: Lane) -> Steps[_Fit | None]:
        """Classes come and go during a comparison, so it ends only on a look that finds no more."""
        rows, partition = self._rows, move.partition
        standing = rows.standing(partition, move.set)
        present = standing and standing.near_class
        refused: set[str] = set()
        while True:
            found = shape.invariants.candidates(partial(rows.in_cell, partition))
            has_compared = False
            # A set stays in its class for as long as it fits.
            for name in sorted(found, key=lambda name: name != present):
                if name in refused or not (record := rows.near_class(partition, name)):
                    continue
                if name == own_name:
                    return _Fit(name, record.founder, _unmoved(shape.cloud.dimension))
                has_compared = True
                proof = yield from self._compare(partition, name, record, shape, lane)
                if proof is None:
                    refused.add(name)
                elif record := rows.near_class(partition, name):
                    return _Fit(name, record.founder, proof)
            if not has_compared:
                return None

    def _compare(
        self, partition: int, name: str, record: NearClass, shape: Shape, lane: Lane
    ) -> Steps[_Proof | None]:
        if (cloud := self._clouds.get(name)) is None:
            packed = self._rows.representative(partition, name, record.chunks)
            cloud = yield from lane.run(_cloud, packed)
        self._remember(name, cloud, lane)
        if match := (yield from self._small_pairs.match(cloud, shape.cloud, lane)):
            _PAIRS[True].inc()
            return _proof(match)
        congruent, proof = yield from lane.run(
            _searched, cloud, shape.cloud, self._tolerance, self._reflect
        )
        _PAIRS[congruent].inc()
        return proof

    def _found(self, move: Move, shape: Shape, name: str, lane: Lane) -> _Fit:
        if len(shape.packed) > MOST_PACKED_BYTES:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"set {quote(move.set)} takes {len(shape.packed):,} bytes when compressed, and a "
                f"class holds at most {MOST_PACKED_BYTES:,}; send it with fewer digits",
            )
        self._rows.found(move.partition, name, move.set, shape)
        self._remember(name, shape.cloud, lane)
        return _Fit(name, move.set, _unmoved(shape.cloud.dimension))

    def _remember(self, name: str, cloud: Cloud, lane: Lane) -> None:
        if name in self._clouds:
            self._clouds.move_to_end(name)
        elif lane.is_inline:
            self._clouds[name] = cloud
            self._cached_bytes += _rough_bytes(cloud)
            while self._cached_bytes > _CACHE_BYTES:
                self._cached_bytes -= _rough_bytes(self._clouds.popitem(last=False)[1])


def _searched(
    a: Cloud, b: Cloud, tolerance: Rational, reflect: bool
) -> tuple[bool | None, _Proof | None]:
    """Whether they are congruent, and how."""
    verdict, _ = decide(a, b, tolerance, reflect)
    if verdict.motion is None:
        return verdict.congruent, None
    return True, _Proof(MotionRecord.of(verdict.motion), verdict.residual)


def _proof(match: Match) -> _Proof:
    matrix = [list(map(str, row)) for row in match.rotation.tolist()]
    shift = list(map(str, match.translation.tolist()))
    motion = MotionRecord(matrix=matrix, translation=shift, reflected=False)
    return _Proof(motion, float(match.residual))


@cache
def _unmoved(dimension: int) -> _Proof:
    return _Proof(MotionRecord.of(Motion.identity(dimension)), 0.0)


def _rough_bytes(cloud: Cloud) -> int:
    return 2500 + 150 * len(cloud)


def _cloud(packed: bytes) -> Cloud:
    return Cloud.of_points(unpack(packed))

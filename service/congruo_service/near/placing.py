"""Finds a set's class, or founds one. It runs on the table's thread, and pauses at each wait."""

import math
from collections import OrderedDict
from functools import partial
from typing import NamedTuple

from gmpy2 import mpq

from congruo import Code, Error, Motion, Verdict
from congruo.errors import quote
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.net_points import check_size
from congruo.tolerance.quick import decide_quickly
from congruo.tolerance.shape import Shape, unpack
from congruo_schemas.geometry import MotionRecord
from congruo_schemas.near import NearMember, NoNearClass
from congruo_service.monitoring import metrics
from congruo_service.near.grouping import Grouping
from congruo_service.near.lanes import Lane, Steps
from congruo_service.near.loader import Loaded, Loader
from congruo_service.near.moves import Bucket, Move
from congruo_service.near.rows import NearClass, NearRows
from congruo_service.queries.near_placement import bucket_tag, class_name
from congruo_service.queries.set_rows import offsets_record

MOST_PACKED_BYTES = 64 * 1024 * 1024
"""A representative is written in one transaction."""

_CACHED_CLOUDS = 1024
_CHANGED = "it changed again before it could be read, and will be given a class after that change"


class _Fit(NamedTuple):
    near_class: str
    founder: str
    motion: Motion
    residual: float | None


class Placing:
    def __init__(self, rows: NearRows, loader: Loader, grouping: Grouping) -> None:
        self._rows, self._loader = rows, loader
        self._tolerance, self._reflect = mpq(grouping.tolerance), grouping.reflect
        self._salt = grouping.model_dump_json().encode()
        self._clouds: OrderedDict[str, Cloud] = OrderedDict()
        """Of small representatives. A name digests the points, so none is ever out of date."""

    def place(self, move: Move, bucket: Bucket, lane: Lane) -> Steps[NearMember | NoNearClass]:
        """The class exists when this returns, and the caller must put the set in it at once."""
        check_size(move.set, bucket.points)
        loaded: Loaded | None = yield self._loader.points(move)
        if loaded is None:
            return move.no_class("changed", _CHANGED)
        shape, at = (yield from lane.run(Shape.of, loaded.points, self._tolerance)), loaded.at
        del loaded
        own_name = class_name(bucket_tag(*bucket), shape.digest + self._salt)
        fit = yield from self._search(move, shape, own_name, lane)
        fit = fit or self._found(move, shape, own_name)
        return NearMember(
            set=move.set,
            near_class=fit.near_class,
            founder=fit.founder,
            motion=MotionRecord.of(fit.motion),
            residual=fit.residual if math.isfinite(fit.residual or 0) else None,
            at=offsets_record(at),
        )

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
                    return _Fit(name, record.founder, Motion.identity(shape.cloud.dimension), 0.0)
                has_compared = True
                verdict = yield from self._compare(partition, name, record, shape, lane)
                if verdict.motion is None:
                    refused.add(name)
                elif record := rows.near_class(partition, name):
                    return _Fit(name, record.founder, verdict.motion, verdict.residual)
            if not has_compared:
                return None

    def _compare(
        self, partition: int, name: str, record: NearClass, shape: Shape, lane: Lane
    ) -> Steps[Verdict]:
        if (cloud := self._clouds.pop(name, None)) is None:
            packed = self._rows.representative(partition, name, record.chunks)
            cloud = yield from lane.run(_cloud, packed)
        if lane.is_inline:
            self._clouds[name] = cloud
            if len(self._clouds) > _CACHED_CLOUDS:
                self._clouds.popitem(last=False)
        verdict = yield from lane.run(
            decide_quickly, cloud, shape.cloud, self._tolerance, self._reflect
        )
        metrics.NEAR_PAIRS.labels(metrics.VERDICTS[verdict.congruent]).inc()
        return verdict

    def _found(self, move: Move, shape: Shape, name: str) -> _Fit:
        if len(shape.packed) > MOST_PACKED_BYTES:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"set {quote(move.set)} takes {len(shape.packed):,} bytes when compressed, and a "
                f"class holds at most {MOST_PACKED_BYTES:,}; send it with fewer digits",
            )
        self._rows.found(move.partition, name, move.set, shape)
        return _Fit(name, move.set, Motion.identity(shape.cloud.dimension), 0.0)


def _cloud(packed: bytes) -> Cloud:
    return Cloud.of_points(unpack(packed))

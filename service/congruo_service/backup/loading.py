"""Sends an export's sets to an empty deployment.

A member of a near class is preceded by its `Origin`, on the near-moves topic. The near stage then
tries that class first, whatever order the sets are signed in.
"""

import hashlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from gmpy2 import mpq

from congruo import Code
from congruo.errors import invalid
from congruo.points import numbers
from congruo.tolerance.index import Entry
from congruo.tolerance.shape import Shape, unpack
from congruo_schemas import backup
from congruo_schemas.backup import ClassPart, Manifest, SavedSet, Totals
from congruo_service.backup.folder import Folder
from congruo_service.backup.ledger import Ledger
from congruo_service.classes.moves import Move, Origin
from congruo_service.client import encoding
from congruo_service.kafka import clients, topics
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.names import SET_ASIDE_HEADER
from congruo_service.near import grouping
from congruo_service.queries.near_placement import class_partition

_COMMIT_BYTES, _MOST_COMMIT_BYTES = 1024 * 1024, 8 * 1024 * 1024
"""A transaction ends between two sets if it can, so that no part of a set is signed."""
_COMMIT_SECONDS = 2
_REJECTED = b"rejected before the export"


@dataclass(frozen=True)
class Choices:
    with_near: bool
    bridged: tuple[str, ...] | None
    """Sets whose ids start so are left for bridges to fill. None if the user has not said."""


def load(
    cluster: Cluster, folder: Folder, choices: Choices, show: Callable[[SavedSet, int], None]
) -> Totals:
    """Returns the totals of this run and any before it. `show` is given each set, and how many."""
    manifest, names, totals = folder.checked_manifest(), cluster.names, Totals()
    if manifest.bridged_topics and choices.bridged is None:
        raise invalid(
            f"bridges wrote to these sets, from {', '.join(manifest.bridged_topics)}, and a new "
            "bridge would send its rows a second time; pass --bridged PREFIX for the sets that "
            "bridges will fill again ('' for all), or --all-sets if none will"
        )
    near = _same_grouping(cluster, manifest) if choices.with_near else None
    moves = cluster.topic(names.near_moves) if near else None
    points = topics.ensure(cluster, [names.points])[names.points]
    topics.check_policies(cluster, [names.points])
    identity = ascii((manifest.sha256, bool(near), sorted(choices.bridged or ())))
    with clients.trying_to(f"import into {points.name}"):
        ledger = Ledger(cluster, points, hashlib.sha256(identity.encode()).hexdigest())
        near_class, key, number, due = _Class(near), b"", 0, time.monotonic() + _COMMIT_SECONDS
        for number, line in enumerate(folder.lines(), 1):
            is_new, is_event = number > ledger.lines_done, line.startswith(backup.EVENT_LINE)
            is_full = ledger.unsent_bytes >= (_MOST_COMMIT_BYTES if is_event else _COMMIT_BYTES)
            if is_new and (is_full or (not is_event and time.monotonic() > due)):
                ledger.commit(number - 1)
                due = time.monotonic() + _COMMIT_SECONDS
            if is_event:
                if is_new and key:
                    ledger.send(points.name, key, line)
            elif line.startswith(backup.CLASS_LINE):
                part = ClassPart.model_validate_json(line)
                near_class = near_class if part.part else _Class(near)
                near_class.parts.append(part)
            else:
                saved = SavedSet.model_validate_json(line)
                if is_new and moves and saved.near_class:
                    near_class.send(ledger, moves, saved.set)
                key = b""
                if saved.set.startswith(choices.bridged or ()):
                    continue
                totals.add(saved if near else saved.model_copy(update={"near_class": None}))
                show(saved, manifest.sets)
                key = saved.set.encode() if saved.is_whole else b""
                for value, headers in _other_events(saved) if is_new else ():
                    ledger.send(points.name, saved.set.encode(), value, headers=headers)
        ledger.commit(number)
    return totals


def _other_events(saved: SavedSet) -> Iterator[tuple[bytes, list[tuple[str, bytes]]]]:
    """A set keeps its count of rejected events. One whose points are not sent gets one more."""
    is_unknown = saved.error is not None and saved.error.code == Code.UNKNOWN_SET
    if saved.is_whole and not saved.count and not is_unknown:
        yield encoding.NO_POINTS, []
    for _ in range(saved.rejected_events + (not saved.is_whole)):
        yield _REJECTED, [(SET_ASIDE_HEADER, b"import")]


def _same_grouping(cluster: Cluster, manifest: Manifest) -> grouping.Grouping | None:
    if manifest.tolerance is None:
        return None
    tolerance = Fraction(numbers.parse(manifest.tolerance))
    own = grouping.Grouping(tolerance=tolerance, reflect=manifest.reflect)
    if (found := grouping.on_record(cluster)) != own:
        raise invalid(
            f"the export's near classes were made with {own}, and this deployment has "
            f"{found or 'had no worker with a tolerance'}; start its workers with the same or, "
            "to give up the classes' names, pass --no-near"
        )
    return own


class _Class:
    def __init__(self, near: grouping.Grouping | None) -> None:
        self.parts: list[ClassPart] = []
        self._near = near

    @cached_property
    def _entry(self) -> Entry:
        assert self._near is not None
        points = unpack(b"".join(each.packed for each in self.parts))
        return Shape.of(points, mpq(self._near.tolerance)).invariants.entry()

    def send(self, ledger: Ledger, moves: Topic, member: str) -> None:
        partition = class_partition(self.parts[0].near_class, moves.partitions)
        for each in self.parts:
            origin = Origin(each.near_class, each.founder, *self._entry, each.part, each.packed)
            move = Move(set=member, number=0, partition=partition, origin=origin)
            ledger.send(moves.name, member.encode(), move.to_bytes(), partition=partition)

"""The records that a set's change causes, and its next `Home`. It does no I/O.

A record is written only if its topic has not had this version of the set. So a change that is
announced twice costs nothing, and a topic that is new gets every set without disturbing the others.
"""

import json
from collections.abc import Mapping
from typing import NamedTuple

from congruo import Signature
from congruo_schemas.changes import home_partition
from congruo_service.classes.index import member_key
from congruo_service.classes.members import checking_field
from congruo_service.classes.moves import Bucket, Move
from congruo_service.kafka.cluster import Topic, tag_of
from congruo_service.kafka.names import LOG_HEADER, Names
from congruo_service.queries.class_placement import class_partition
from congruo_service.queries.near_placement import bucket_partition, bucket_tag
from congruo_service.queries.set_rows import SetRows, offsets_record
from congruo_service.runtime.clock import now_ms
from congruo_service.settings import Settings
from congruo_service.signer.home import Home, Tags
from congruo_service.signer.records import values_of
from congruo_service.state.dead_letters import Headers
from congruo_service.state.processor import OutputRecord


class Signed(NamedTuple):
    """What signing a set has shown."""

    bucket: Bucket | None = None
    """Its dimension and count.

    None if it is empty or faulty. A set may have one and no signature.
    """
    signature: Signature | None = None
    check: Signature | None = None
    """A second signature, in the catalog's secret field: see `classes.members`."""
    points: bytes = b""
    """Its points as a sorted run, if they are few enough to travel in its near move."""
    rejected_events: int = 0
    reason: str = ""
    """Why it has no signature."""
    message: str = ""


class Update(NamedTuple):
    """The outcome of signing or forgetting one set, for the table to commit."""

    name: str
    home: Home | None
    """None forgets the set."""
    records: list[OutputRecord]
    must_repeat: bool = False
    obstacle: str | None = None
    """Why the set must be tried again, if operators should know."""


class Outputs:
    def __init__(self, settings: Settings, topics: Mapping[str, Topic]) -> None:
        """`topics` are those that exist.

        A stage that has never run has no topic, so gets no moves.
        """
        names = Names(settings.prefix)
        self._signatures = names.signatures
        self.catalog, self.near = topics.get(names.catalog_moves), topics.get(names.near_moves)
        saved = names.signatures, names.snapshots, names.snapshot_manifests
        self.tags = Tags(
            tag_of(*(topics[name] for name in saved)),
            tag_of(self.catalog) if self.catalog else 0,
            tag_of(self.near) if self.near else 0,
        )
        self.checking_field = self.catalog and checking_field(settings, self.catalog.id)

    def are_current(self, name: str, home: Home, rows: SetRows) -> bool:
        """Whether every output topic already has this version of the set."""
        return home.sent_to == self.tags and home.version == rows.version(name)

    def updates(
        self, rows: SetRows, homes: Mapping[str, Home], signed: Mapping[str, Signed]
    ) -> list[Update]:
        at = offsets_record(rows.positions)
        headers: Headers = [
            ("at", json.dumps(at, separators=(",", ":")).encode()),
            (LOG_HEADER, rows.topic.id.encode()),
        ]
        return [
            self._update(name, homes[name], each, rows, at, headers)
            for name, each in signed.items()
        ]

    def is_known_to_near(self, home: Home) -> bool:
        """Whether the near stage has heard of the set, since it was last reset."""
        return self.near is not None and home.sent_to.near == self.tags.near

    def forgotten(self, name: str, home: Home) -> Update:
        """Deletes the set's home, and has the near stage drop its row too."""
        if not self.is_known_to_near(home):
            return Update(name, None, [])
        number, keeper = home.near_number + 1, home.near_partition
        last = Move(set=name, number=number, partition=keeper, forgets=True, topic=self.tags.near)
        return Update(name, None, [self._near_record(last, keeper)])

    def _update(
        self,
        name: str,
        home: Home,
        signed: Signed,
        rows: SetRows,
        at: dict[str, int],
        headers: Headers,
    ) -> Update:
        version, records = rows.version(name), []
        sent = home.sent_to if version == home.version else Tags()
        signature = signed.signature
        values = None
        if signature:
            values = values_of(name, signature, signed.check, signed.rejected_events, at)
        if sent.signatures != self.tags.signatures:
            value, why = (values.signature, []) if values else (None, _reason_headers(signed))
            records.append(OutputRecord(self._signatures, name.encode(), value, why + headers))
        classes, keeper, number = home.classes, home.near_partition, home.near_number
        if self.catalog and sent.catalog != self.tags.catalog:
            classes = (signature.signature,) if signature else ()
            member = values.member if values else None
            members = dict.fromkeys(home.classes) | dict.fromkeys(classes, member)
            records += (
                OutputRecord(
                    self.catalog.name,
                    member_key(each, name),
                    value,
                    partition=class_partition(each, self.catalog.partitions),
                )
                for each, value in members.items()
            )
        if self.near and sent.near != self.tags.near:
            move = self._move(name, home, signed, rows.positions, self.near)
            records.append(self._near_record(move, move.partition if move.hands_over else keeper))
            keeper, number = move.partition, move.number
        is_empty = signed.reason == "empty" and rows.are_blank(name)
        after = Home(
            version=version,
            sent_to=self.tags,
            classes=classes,
            near_partition=keeper,
            near_number=number,
            count=signed.bucket.points if signed.bucket else 0,
            has_snapshot=not rows.keep_all_points(name),
            empty_since=now_ms() if is_empty else 0,
            error="" if signed.reason == "empty" else str(signed.reason),
        )
        return Update(name, after, records)

    def _move(self, name: str, home: Home, signed: Signed, at: dict[int, int], near: Topic) -> Move:
        is_known = self.is_known_to_near(home)
        if signed.bucket:
            target = bucket_partition(bucket_tag(*signed.bucket), near.partitions)
        else:
            target = home.near_partition if is_known else home_partition(name, near.partitions)
        return Move(
            set=name,
            number=home.near_number + 1 if is_known else 1,
            hands_over=not is_known,
            partition=target,
            topic=self.tags.near,
            bucket=signed.bucket,
            points=signed.points,
            reason="" if signed.bucket else signed.reason,
            message="" if signed.bucket else signed.message,
            at=at,
        )

    def _near_record(self, move: Move, partition: int) -> OutputRecord:
        assert self.near is not None
        return OutputRecord(self.near.name, move.set.encode(), move.to_bytes(), partition=partition)


def _reason_headers(signed: Signed) -> Headers:
    why = {"reason": signed.reason, "message": signed.message}
    return [(name, text.encode(errors="backslashreplace")) for name, text in why.items() if text]

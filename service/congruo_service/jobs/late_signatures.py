"""Finds a signature that was written late, over a newer one, and has its set signed again.

Nothing fences a signer: a set that is spread over partitions has several, and one that was frozen
may write long after it lost its partitions. The writer cannot be relied on to notice, since it may
be killed. So a consumer group reads the signatures back, and its offset passes a record only once

- the set has had no event since the record's `at`,
- a later record for the set has been read, or
- the set has been signed again.
"""

import asyncio
import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, takewhile

from confluent_kafka import Message

from congruo import Code, Error
from congruo.errors import quote
from congruo.sketch import row
from congruo_service.jobs.changed_sets import ChangedSets
from congruo_service.jobs.signature_records import signed_at
from congruo_service.kafka.subscription import Pending
from congruo_service.queries.fetch_pieces import PieceFetcher
from congruo_service.queries.set_rows import SetRows

log = logging.getLogger(__name__)

_GRACE_SECONDS = 3
"""Most records that are out of date are not late, and their signers replace them within this."""
_BATCH_SETS = 2000
_IDLE_SECONDS = 0.5


@dataclass(slots=True)
class _Written:
    """The last record read for a set."""

    points_topic_id: str
    at: dict[int, int]
    pending: Pending
    ends: dict[int, int] | None = None
    """Where the set's pieces ended when the record was found to be out of date."""
    look_again_at: float = 0


class LateSignatures:
    def __init__(self, fetcher: PieceFetcher, changed: ChangedSets) -> None:
        self._fetcher, self._changed = fetcher, changed
        self._unchecked: dict[str, _Written] = {}
        self._out_of_date: dict[str, _Written] = {}
        """In the order of `look_again_at`."""

    def note(self, record: Message, pending: Pending) -> None:
        with suppress(UnicodeDecodeError):
            if (key := record.key()) and (signed := signed_at(record)):
                name = key.decode()
                if earlier := self._unchecked.pop(name, None) or self._out_of_date.pop(name, None):
                    earlier.pending.finish()
                self._unchecked[name] = _Written(*signed, pending)
                return
        pending.finish()

    async def run(self) -> None:
        while True:
            batch = self._next_batch()
            try:
                if batch:
                    self._check(batch, await self._fetcher.rows(list(batch)))
            except Error as error:
                if error.code != Code.UNAVAILABLE:
                    raise
            if len(batch) < _BATCH_SETS:
                await asyncio.sleep(_IDLE_SECONDS)

    def _next_batch(self) -> dict[str, _Written]:
        now = time.monotonic()
        due = takewhile(lambda each: each[1].look_again_at <= now, self._out_of_date.items())
        batch = dict(islice(due, _BATCH_SETS))
        return batch | dict(islice(self._unchecked.items(), _BATCH_SETS - len(batch)))

    def _check(self, batch: dict[str, _Written], rows: SetRows) -> None:
        for name, written in batch.items():
            place = self._unchecked if written.ends is None else self._out_of_date
            if place.get(name) is not written:
                continue
            del place[name]
            ends = {each: row.span(stored)[1] for each, stored in rows.rows.get(name, {}).items()}
            if written.points_topic_id == rows.topic.id and all(
                end <= written.at.get(each, 0) for each, end in ends.items()
            ):
                written.pending.finish()
            elif ends == written.ends:
                log.debug("set %s has an old signature, and will be signed again", quote(name))
                self._changed.note(name, written.pending)
            else:
                written.ends, written.look_again_at = ends, time.monotonic() + _GRACE_SECONDS
                self._out_of_date[name] = written

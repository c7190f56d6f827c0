"""Keeps the members of each class, and names a match for each set that joins one.

Two members match only if their checks agree too: see `classes.members`.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from typing import Any, TypeAlias

import msgspec

from congruo.algebra.field import Field
from congruo.auto.from_poses import motion_between
from congruo_schemas.geometry import motion_fields
from congruo_service.catalog.outbox import Outbox
from congruo_service.catalog.tables import ChangelogTable
from congruo_service.classes.index import Changes, ClassIndex, member_key, split_key
from congruo_service.classes.members import Member, read_member
from congruo_service.queries.class_query import hands

_Match: TypeAlias = dict[str, Any]
"""The fields of a `Match`, which is too slow to make for each set."""

_MOST_TRIED = 1000
"""The most members tried in the search for a partner. Only crafted sets need more than two."""


class Matcher:
    def __init__(self, members: ChangelogTable, outbox: Outbox, field: Field) -> None:
        self._members, self._outbox = members, outbox
        self._field = field
        self.published: Counter[bool] = Counter()
        """Matches, by whether they have a motion."""

    async def move(self, partition: int, moves: Changes) -> None:
        """Applies the moves to the table, and then publishes their matches.

        In that order, a match only ever names a set that the table has, in that pose.
        """
        store = self._members.store
        before = store.read(partition, moves)
        # A move that changes nothing is matched too, since the last try may have crashed here.
        with store.using() as rows:
            found = list(self._matches(ClassIndex(rows, partition), moves))
        changes = {key: value for key, value in moves.items() if value != before[key]}
        await self._members.write(partition, changes)
        await self._outbox.publish_matches(
            [(each["set"].encode(), msgspec.json.encode(each)) for each in found]
        )
        self.published.update(match["motion"] is not None for match in found)

    def _matches(self, index: ClassIndex, moves: Changes) -> Iterator[_Match]:
        """A match for each set that has a partner, as if the moves had come one at a time."""
        partners = cache(partial(_partners, index, moves))
        for key, value in moves.items():
            if value is None or (member := read_member(value)).check is None:
                continue
            (signature, name), check = split_key(key), member.check.signature
            for hand in zip(hands(signature), hands(check), strict=False):
                if other := next((it for it in partners(*hand).items() if it[0] != name), None):
                    yield self._match(signature, (name, member), other)
                    break
            partners(signature, check)[name] = member

    def _match(self, signature: str, own: tuple[str, Member], other: tuple[str, Member]) -> _Match:
        (name, target), (other_name, source) = own, other
        assert source.check is not None and target.check is not None
        reflected = source.check.signature != target.check.signature
        motion = motion_between(source.check.pose, target.check.pose, reflected, self._field)
        return {
            "set": name,
            "matches": other_name,
            "signature": signature,
            "reflected": reflected,
            "motion": motion and motion_fields(motion),
            "at": target.at,
            "matches_at": source.at,
        }


def _partners(index: ClassIndex, moves: Changes, signature: str, check: str) -> dict[str, Member]:
    """A member or two that have this check both before and after the moves, as they are after."""
    found: dict[str, Member] = {}
    tried = 0
    for name, record in index.members(signature) if index.size(signature) else ():
        key = member_key(signature, name)
        if (latest := moves.get(key, record)) is None:
            continue
        members = [read_member(each) for each in dict.fromkeys((record, latest))]
        if all(each.check and each.check.signature == check for each in members):
            found[name] = members[-1]
            # One that moves needs another as its own partner.
            if key not in moves or len(found) == 2:
                break
        if (tried := tried + 1) == _MOST_TRIED:
            break
    return found

"""Keeps the members of each class, and names a match for each set that joins one."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from congruo.algebra.field import Field
from congruo.auto.plane.from_poses import motion_between
from congruo_schemas.catalog import Match, Member
from congruo_schemas.geometry import MotionRecord
from congruo_service.catalog.outbox import Outbox
from congruo_service.catalog.store import MemberCopy
from congruo_service.catalog.tables import ChangelogTable
from congruo_service.classes.index import ClassIndex, member_key, split_key
from congruo_service.queries.class_query import hands


class Matcher:
    def __init__(self, members: ChangelogTable[MemberCopy], outbox: Outbox, field: Field) -> None:
        self._members, self._outbox = members, outbox
        self._field = field
        self.published: Counter[bool] = Counter()
        """Matches, by whether they have a motion."""

    async def move(self, partition: int, moves: Mapping[bytes, bytes | None]) -> None:
        """The table changes first, so a match names a set that it then holds, in that pose."""
        store = self._members.store
        before = {key: store.read(partition, key) for key in moves}
        changes = {key: value for key, value in moves.items() if value != before[key]}
        await self._members.write(partition, changes)
        newcomers = {key for key, value in before.items() if value is None}
        # Even a move that changed nothing is matched, since a crash may have come just here.
        with store.using() as rows:
            found = list(self._matches(ClassIndex(rows, partition), moves, newcomers))
        await self._outbox.publish_matches([(each.set.encode(), each.to_bytes()) for each in found])
        self.published.update(match.motion is not None for match in found)

    def _matches(
        self, index: ClassIndex, moves: Mapping[bytes, bytes | None], newcomers: Collection[bytes]
    ) -> Iterator[Match]:
        """A newcomer is a partner only for those after it, as if they had come one at a time."""
        partners: dict[str, dict[str, bytes]] = {}
        for key, value in moves.items():
            if value is None:
                continue
            signature, name = split_key(key)
            classes = hands(signature)
            for hand in classes - partners.keys():
                members = index.members(hand)
                earlier = (each for each in members if member_key(hand, each[0]) not in newcomers)
                # Two are enough: one of them is not the set itself.
                partners[hand] = dict(islice(earlier, 2))
            others = (
                (hand, other) for hand in classes for other in partners[hand] if other != name
            )
            for hand, other in islice(others, 1):
                own, theirs = map(Member.model_validate_json, (value, partners[hand][other]))
                reflected = hand != signature
                poses = theirs.pose.to_pose(), own.pose.to_pose()
                motion = motion_between(*poses, reflected, self._field)
                yield Match(
                    set=name,
                    matches=other,
                    signature=signature,
                    reflected=reflected,
                    motion=motion and MotionRecord.of(motion),
                    at=own.at,
                    matches_at=theirs.at,
                )
            partners[signature][name] = value

"""Keeps the members of each class, and names a match for each set that joins one."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice

from congruo.algebra.field import Field
from congruo.auto.from_poses import motion_between
from congruo_schemas.catalog import Match, Member
from congruo_schemas.geometry import MotionRecord
from congruo_service.catalog.outbox import Outbox
from congruo_service.catalog.store import MemberCopy
from congruo_service.catalog.tables import ChangelogTable
from congruo_service.classes.index import Changes, ClassIndex, member_key, split_key
from congruo_service.queries.class_query import hands


class Matcher:
    def __init__(self, members: ChangelogTable[MemberCopy], outbox: Outbox, field: Field) -> None:
        self._members, self._outbox = members, outbox
        self._field = field
        self.published: Counter[bool] = Counter()
        """Matches, by whether they have a motion."""

    async def move(self, partition: int, moves: Changes) -> None:
        """The table changes first, so a match names a set that it then holds, in that pose."""
        store = self._members.store
        before = store.read(partition, moves)
        changes = {key: value for key, value in moves.items() if value != before[key]}
        await self._members.write(partition, changes)
        newcomers = {key for key in changes if before[key] is None}
        # Even a move that changed nothing is matched, since a crash may have come just here.
        with store.using() as rows:
            found = list(self._matches(ClassIndex(rows, partition), moves, newcomers))
        await self._outbox.publish_matches([(each.set.encode(), each.to_bytes()) for each in found])
        self.published.update(match.motion is not None for match in found)

    def _matches(self, index: ClassIndex, moves: Changes, newcomers: set[bytes]) -> Iterator[Match]:
        """A newcomer is a partner only for those after it, as if they had come one at a time."""
        arrivals = Counter(split_key(key)[0] for key in newcomers)

        @cache
        def partners(signature: str) -> dict[str, bytes]:
            # Two are enough: one of them is not the set itself.
            wanted = min(2, index.size(signature) - arrivals[signature])
            members = index.members(signature)
            earlier = (each for each in members if member_key(signature, each[0]) not in newcomers)
            return dict(islice(earlier, wanted))

        for key, value in moves.items():
            if value is not None:
                signature, name = split_key(key)
                others = (
                    (h, each) for h in hands(signature) for each in partners(h) if each != name
                )
                for hand, other in islice(others, 1):
                    theirs = partners(hand)[other]
                    yield self._match(signature, hand != signature, (name, value), (other, theirs))
                partners(signature)[name] = value

    def _match(
        self, signature: str, reflected: bool, own: tuple[str, bytes], other: tuple[str, bytes]
    ) -> Match:
        """Each set is its id and its `Member`."""
        target, source = Member.model_validate_json(own[1]), Member.model_validate_json(other[1])
        motion = motion_between(
            source.pose.to_pose(), target.pose.to_pose(), reflected, self._field
        )
        return Match(
            set=own[0],
            matches=other[0],
            signature=signature,
            reflected=reflected,
            motion=motion and MotionRecord.of(motion),
            at=target.at,
            matches_at=source.at,
        )

"""Sends each newly signed set to its class, and out of any other.

The sets table lists every class that a set may be in. The last record for a set decides.
"""

import logging
from collections.abc import Mapping

from pydantic import ValidationError

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo_schemas.catalog import Member
from congruo_schemas.results import SignResult
from congruo_service.catalog.outbox import Outbox, Record
from congruo_service.catalog.store import TableCopy
from congruo_service.catalog.tables import ChangelogTable
from congruo_service.classes.index import member_key
from congruo_service.queries.class_placement import class_partition
from congruo_service.queries.class_query import SIGNATURE, signature_prefix

log = logging.getLogger(__name__)


class Assigner:
    def __init__(
        self, sets: ChangelogTable[TableCopy], outbox: Outbox, moves: tuple[str, int], field: Field
    ) -> None:
        self._sets, self._outbox = sets, outbox
        self._moves_topic, self._partitions = moves
        self._prefix = signature_prefix(field)

    async def assign(self, partition: int, records: Mapping[bytes, bytes | None]) -> None:
        """Records of the signatures topic. After a crash at any step, it can all be done again."""
        intents: dict[bytes, bytes | None] = {}
        outcomes: dict[bytes, bytes | None] = {}
        moves = []
        for key, value in records.items():
            name = key.decode(errors="replace")
            recorded = (self._sets.store.read(partition, key) or b"").decode().split()
            signature, member = self._read(key, value) or (None, None)
            if left := [each for each in recorded if each != signature]:
                moves += [self._move(each, name, None) for each in left]
                outcomes[key] = signature.encode() if signature else None
            if signature:
                moves.append(self._move(signature, name, member))
                if signature not in recorded:
                    intents[key] = " ".join([*recorded, signature]).encode()
        # 1. A class is on record before the set joins it, so that it can always be left.
        await self._sets.write(partition, intents)
        # 2. The set leaves every other class on record, and joins.
        await self._outbox.send(self._moves_topic, moves)
        # 3. Only then are those classes forgotten.
        await self._sets.write(partition, outcomes)

    def _move(self, signature: str, name: str, member: bytes | None) -> Record:
        place = class_partition(signature, self._partitions)
        return Record(member_key(signature, name), member, place)

    def _read(self, key: bytes, value: bytes | None) -> tuple[str, bytes] | None:
        """The set's signature and its `Member`, or None if it has no shape."""
        if value is None:
            return None
        try:
            signed = SignResult.model_validate_json(value)
        except ValidationError:
            signed = None
        if not (
            signed
            and signed.pose
            and key == signed.set.encode() != b""
            and SIGNATURE.fullmatch(signed.signature)
        ):
            name = key.decode(errors="replace")
            log.warning("catalog: set %s is left out: its record is not a signature", quote(name))
            return None
        if not signed.signature.startswith(self._prefix):
            raise Error(
                Code.INCOMPATIBLE_STATE,
                f"set {quote(signed.set)} was signed under another seed, or by another release; "
                "give every worker the same CONGRUO_SEED, or run `congruo reset`",
            )
        return signed.signature, Member(pose=signed.pose, at=signed.at or {}).to_bytes()

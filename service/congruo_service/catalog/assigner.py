"""Sends each newly signed set to its class, and out of any other.

The sets table has the class that each set was last sent to, and commits with the moves. Format 1
wrote it outside transactions, so an old row may list several classes that the set could be in.
"""

import logging

from pydantic import ValidationError

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo_schemas.catalog import Member
from congruo_schemas.results import SignResult
from congruo_service.catalog.store import TableCopy
from congruo_service.catalog.tables import ChangelogTable
from congruo_service.catalog.transactions import Write
from congruo_service.classes.index import Changes, member_key
from congruo_service.queries.class_placement import class_partition
from congruo_service.queries.class_query import SIGNATURE, signature_prefix

log = logging.getLogger(__name__)


class Assigner:
    def __init__(
        self, sets: ChangelogTable[TableCopy], moves: tuple[str, int], field: Field
    ) -> None:
        self._sets = sets
        self._moves_topic, self._partitions = moves
        self._prefix = signature_prefix(field)

    async def assign(self, partition: int, records: Changes) -> None:
        """Takes records of the signatures topic. Taking one twice does no harm."""
        changes: dict[bytes, bytes | None] = {}
        moves, before = [], self._sets.store.read(partition, records)
        for key, value in records.items():
            name, recorded = key.decode(errors="replace"), before[key]
            signature, member = self._read(key, value) or (None, None)
            earlier = (recorded or b"").decode().split()
            moves += [self._move(each, name, None) for each in earlier if each != signature]
            if signature:
                moves.append(self._move(signature, name, member))
            if (row := signature.encode() if signature else None) != recorded:
                changes[key] = row
        await self._sets.write(partition, changes, also=moves)

    def _move(self, signature: str, name: str, member: bytes | None) -> Write:
        place = class_partition(signature, self._partitions)
        return Write(self._moves_topic, place, member_key(signature, name), member)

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

"""One set's pieces from every partition, and how they add up."""

from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from hashlib import blake2b

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo.sketch import row
from congruo.sketch.clears import latest_clear, missed_clear
from congruo.sketch.history import History
from congruo.sketch.live import Sketch
from congruo.sketch.piece import Piece
from congruo_service.kafka.cluster import Topic

_NO_EVENTS = (
    "a set's id is the key of its records on the points topic, "
    "and one that stays empty is forgotten"
)


@dataclass(frozen=True)
class SetRows:
    """Rows that count exactly the events before `positions`."""

    topic: Topic
    field: Field
    positions: dict[int, int]
    rows: dict[str, dict[int, bytes]]
    """By set, then partition."""
    histories: dict[str, dict[int, bytes]] = dataclass_field(default_factory=dict)
    """By set, then partition. Only a piece that has outgrown its row can have one."""
    forgotten: dict[int, int] = dataclass_field(default_factory=dict)
    """By partition: the offset before which some set's events may have no row any more."""
    is_from_standby: bool = False
    """Whether some were worked out by a standby, and so may not be committed yet."""

    def of(self, name: str) -> "SetRows":
        """Only this set's rows, so that a long job does not keep the others in memory."""
        rows, histories = (
            {name: each[name]} if name in each else {} for each in (self.rows, self.histories)
        )
        return replace(self, rows=rows, histories=histories)

    def keep_all_points(self, name: str) -> bool:
        """Whether the set's rows have all its points. It decodes none of them."""
        return not any(map(row.is_outgrown, self.rows.get(name, {}).values()))

    def are_blank(self, name: str) -> bool:
        """Whether each of the set's pieces is empty by itself, and has no rejected event."""
        return all(row.is_blank(each, self.field) for each in self.rows.get(name, {}).values())

    def version(self, name: str) -> int:
        """A digest of the offsets that the set's pieces span, so it changes with each event.

        Their starts move too if the log is folded afresh, which brings back what was forgotten.
        """
        spans = sorted((each, row.span(it)) for each, it in self.rows.get(name, {}).items())
        return int.from_bytes(blake2b(f"{self.topic.id}{spans}".encode(), digest_size=8).digest())

    def pieces(self, name: str) -> dict[int, Piece]:
        rows = sorted(self.rows.get(name, {}).items())
        return {partition: row.decode(stored, self.field) for partition, stored in rows}

    def histories_of(self, name: str) -> dict[int, History]:
        return {each: History.decode(it) for each, it in self.histories.get(name, {}).items()}


def offsets_record(positions: dict[int, int]) -> dict[str, int]:
    return {str(partition): offset for partition, offset in sorted(positions.items())}


def merge(name: str, pieces: dict[int, Piece], field: Field) -> Sketch:
    """The whole set's sketch. Raises `unknown_set` or `partial_clear`."""
    if not any(piece.accepted for piece in pieces.values()):
        rejected = sum(piece.rejected for piece in pieces.values())
        events = "only event" if rejected == 1 else f"{rejected:,} events all"
        hint = f"its {events} went to the dead letters" if rejected else _NO_EVENTS
        raise Error(Code.UNKNOWN_SET, f"there is no set {quote(name)}; {hint}")
    if missed := missed_clear(pieces):
        raise Error(
            Code.PARTIAL_CLEAR,
            f"set {quote(name)} has a clear that is missing from partitions {missed}, and may "
            f"have had to reach them; send it there with its timestamp {latest_clear(pieces)}, "
            "which drops their points, or clear every partition and send the set again",
        )
    return added_up(pieces, field)


def added_up(pieces: dict[int, Piece], field: Field) -> Sketch:
    """The pieces' sketches merged, even if the set has an error."""
    sketch = Sketch(field)
    for piece in pieces.values():
        sketch.merge(piece.sketch)
    return sketch

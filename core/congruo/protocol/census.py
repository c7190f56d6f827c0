"""Names a label that two sets do not have equally often."""

from collections import Counter
from collections.abc import Mapping

from congruo.errors import quote
from congruo.points import batch as batches

UNMATCHED = "their moments agree, but no motion matches their points and labels one to one"
"""The reason for a "no" that labels alone may have caused."""
_MOST_LABELS = 100_000


class Census:
    """How many points have each label. It gives up on too many labels, to keep memory flat."""

    def __init__(self) -> None:
        self.counts: Counter[str | None] | None = Counter()

    def absorb(self, batch: batches.Batch) -> None:
        if self.counts is None:
            return
        if not isinstance(batch, list) and not batch.has_labels:
            self.counts[None] += batch.total_weight
            return
        for _, weight, label in batches.entries(batch):
            self.counts[label] += weight
        if len(self.counts) > _MOST_LABELS:
            self.counts = None


def difference(ours: Mapping[str | None, int], theirs: Mapping[str | None, int]) -> str | None:
    for label in (*ours, *theirs):
        if (here := ours.get(label, 0)) != (there := theirs.get(label, 0)):
            which = "without a label" if label is None else f"labelled {quote(label)}"
            return f"they have {here:,} and {there:,} points {which}"
    return None

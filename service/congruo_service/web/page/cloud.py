"""A sample of a set as a cloud that is small enough to cache, whatever its numbers and labels."""

from collections import Counter
from collections.abc import Sequence

from congruo.points.events import Entry
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.net_points import array_of

MOST_POINTS = 5000
COLOURS = 7
"""The commonest labels each get one. The last is shared by all others."""
OTHER_LABELS = "\ud800"
"""Stands for all those others. No real label equals it, since it is not valid text."""


def cloud_of(entries: Sequence[Entry]) -> Cloud:
    """A point for each entry, in their order. They are of one dimension, and at least one."""
    common = commonest(Counter(label for _, _, label in entries))
    once = [(point, 1, label if label in common else OTHER_LABELS) for point, _, label in entries]
    cloud = Cloud.of_points(array_of("", once))
    # A single spot has the least unit of all, in which nothing could be laid over it.
    return (cloud if cloud.points.any() else cloud.in_unit(0)).rounded()


def commonest(counts: dict[str | None, int]) -> list[str | None]:
    """The label of each colour, but for the shared one."""
    labels = counts.keys() - {OTHER_LABELS}
    ranked = sorted(labels, key=lambda label: (-counts[label], label is not None, label))
    return ranked[: COLOURS - 1]

"""What each set held at any place in the log, from the producers' receipts alone."""

from collections import Counter, defaultdict

import congruo
from congruo.points.numbers import parse


class WrongAnswer(AssertionError):
    """Something was lost, doubled or wrong, as opposed to late."""


def require(holds, complaint):
    if not holds:
        raise WrongAnswer(complaint)


class Expected:
    def __init__(self, events):
        self._events = events

    def signature(self, name, at):
        return congruo.sign(list(self.contents(name, at)[0].elements())).signature

    def contents(self, name, at):
        """The set's points and its count of bad events, before `at` or else at the end."""
        inserted, deleted, rejected = defaultdict(list), defaultdict(list), Counter()
        for partition, offset, op, given in sorted(self._events[name]):
            if at is not None and offset >= at.get(partition, 0):
                continue
            if op == "insert":
                inserted[partition] += given
            elif op == "delete":
                deleted[partition] += given
            elif op == "bad":
                rejected[partition] += 1
            else:
                inserted[partition], deleted[partition], rejected[partition] = [], [], 0
        points = (Counter(inserted[each]) - Counter(deleted[each]) for each in inserted)
        return sum(points, Counter()), rejected.total()


def offsets(at):
    return {int(partition): offset for partition, offset in at.items() if offset}


def moves_onto(motion, a, b):
    matrix = [list(map(parse, row)) for row in motion["matrix"]]
    shifts = list(map(parse, motion["translation"]))
    moved = Counter(
        tuple(u * x + v * y + shift for (u, v), shift in zip(matrix, shifts, strict=True))
        for x, y in a.elements()
    )
    return moved == b

"""Pairs that wait together are fitted together, and each gets its own guess."""

import numpy as np
import pytest
from gmpy2 import mpq

from congruo_service.near import guesser
from tests.support.clouds import cloud

T = mpq(1, 10_000)
CLOUDS = [cloud(np.array([[0, 0], [size, 0], [0, 1]])) for size in range(2, 7)]


def started(gatherer, clouds):
    waiting = [gatherer.guess(each, each) for each in clouds]
    for steps in waiting:
        next(steps)
    return waiting


def outcome(steps):
    with pytest.raises(StopIteration) as end:
        steps.send(None)
    return end.value.value


def test_a_pair_that_is_late_or_cancelled_takes_no_other_guess(monkeypatch):
    sizes, real = [], guesser.guesses
    monkeypatch.setattr(guesser, "guesses", lambda pairs: sizes.append(len(pairs)) or real(pairs))
    gatherer = guesser.Guesser(T)
    cancelled, first, second = started(gatherer, CLOUDS[:3])
    cancelled.close()
    found = [outcome(first)]
    found += map(outcome, [second, *started(gatherer, CLOUDS[3:])])
    assert [guess.pair.a for guess in found] == CLOUDS[1:]
    assert sizes == [3, 2]


def test_a_batch_that_fails_leaves_its_pairs_to_the_search(monkeypatch, caplog):
    def fail(pairs):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(guesser, "guesses", fail)
    assert list(map(outcome, started(guesser.Guesser(T), CLOUDS))) == [None] * 5
    assert caplog.text.count("5 pairs could not be fitted together") == 1

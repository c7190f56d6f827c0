from congruo_service.signer.due import DueSets


class Clock:
    now = 100.0

    def __call__(self):
        return self.now


def signing_times(is_large, seconds):
    """Of a set that changes ten times a second."""
    clock, times = Clock(), []
    due = DueSets(lambda _: is_large, clock)
    for tick in range(10 * seconds):
        clock.now = tick / 10
        due.note("restless", 0, tick)
        if due.take(10):
            due.finish("restless")
            times.append(round(clock.now))
    return times


def test_a_set_that_never_rests_is_due_every_three_seconds_or_if_large_every_minute():
    assert signing_times(False, 10) == [3, 6, 9]
    assert signing_times(True, 130) == [60, 120]


def test_a_set_is_due_after_a_quiet_second_or_at_once_if_complete():
    clock = Clock()
    due = DueSets(lambda _: True, clock)
    due.note("quiet", 0, 1)
    due.note("complete", 0, 2)
    clock.now += 0.5
    assert not due.take(10)
    due.note("complete", 0, 3, is_complete=True)
    assert {name: change.offset for name, change in due.take(10).items()} == {"complete": 2}
    clock.now += 0.5
    assert list(due.take(10)) == ["quiet"]


def test_a_change_waits_while_its_set_is_under_way_and_is_not_lost():
    clock = Clock()
    due = DueSets(lambda _: False, clock)
    due.note("a", 0, 1, is_complete=True)
    assert due.take(10)
    due.note("a", 0, 7, is_complete=True)
    clock.now += 100
    assert not due.take(10)
    assert due.oldest() == {0: 1}
    due.finish("a")
    assert due.oldest() == {0: 7}
    assert list(due.take(10)) == ["a"]
    due.finish("a")
    assert not len(due) and not due.oldest()


def test_a_set_that_must_be_signed_again_keeps_its_first_offset_and_its_damage():
    clock = Clock()
    due = DueSets(lambda _: False, clock)
    due.note("a", 2, 5, is_complete=True).is_damaged = True
    due.note("b", 3, 8)
    assert list(due.take(10)) == ["a"]
    due.note("a", 2, 9)
    due.finish("a", must_repeat=True)
    assert due.oldest() == {2: 5, 3: 8}
    clock.now += 1
    assert {name: wait.is_damaged for name, wait in due.take(10).items()} == {"a": True, "b": False}

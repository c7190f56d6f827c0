import pytest

from congruo_service.jobs import changed_sets
from congruo_service.jobs.changed_sets import ChangedSets
from congruo_service.kafka.subscription import PartitionProgress, Pending


@pytest.fixture(autouse=True)
def no_wait(monkeypatch):
    monkeypatch.setattr(changed_sets, "QUIET_SECONDS", 0)


def note(changed, progress, offset):
    progress.begin(offset)
    changed.note("set", Pending(progress, offset))


@pytest.mark.parametrize(("outcome", "offset"), [(ChangedSets.retry, 3), (ChangedSets.finish, 8)])
def test_an_offset_passes_a_change_only_once_its_set_is_signed(outcome, offset):
    changed, progress = ChangedSets(), PartitionProgress()
    note(changed, progress, 3)
    note(changed, progress, 4)
    assert changed.take_due(9) == ["set"]
    note(changed, progress, 8)
    assert (changed.take_due(9), progress.committable()) == ([], 3)
    outcome(changed, "set")
    assert (changed.take_due(9), progress.committable()) == (["set"], offset)
    changed.finish("set")
    assert (changed.take_due(9), progress.committable()) == ([], 9)


def test_a_set_is_left_to_the_new_owner_of_its_partition():
    changed, progress = ChangedSets(), PartitionProgress()
    note(changed, progress, 3)
    progress.is_over = True
    assert changed.take_due(9) == []
    note(changed, PartitionProgress(), 3)
    assert changed.take_due(9) == ["set"]

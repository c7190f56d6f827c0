"""Which of a set's manifests is in force, whoever writes late."""

from hypothesis import given
from hypothesis import strategies as st

from congruo_schemas.snapshots import Manifest
from congruo_service.snapshots.manifests import versions_among


def manifest(version, at, is_complete=True, log="points", id="0"):
    return Manifest(
        set="a",
        version=version,
        id=id,
        is_complete=is_complete,
        points_topic_id=log,
        snapshots_topic_id="snapshots",
        at={0: at},
        pieces={},
        runs=[],
        count=0,
        has_negative_count=False,
    )


def in_force(*found):
    return versions_among(found, "snapshots").in_force


def test_of_two_writers_with_one_base_the_first_wins():
    first, second = manifest(2, at=20), manifest(2, at=30)
    assert in_force(manifest(1, at=10), first, second) is first


def test_a_late_one_from_before_the_versions_started_again_loses():
    current, late = manifest(1, at=50), manifest(7, at=20)
    versions = versions_among([current, late], "snapshots")
    assert (versions.in_force, versions.obsolete) == (current, [late])


def test_a_repair_from_the_same_rows_and_one_from_a_new_log_win():
    for later in (manifest(2, at=50), manifest(2, at=1, log="made again")):
        assert in_force(manifest(1, at=50), later) is later


def test_one_that_is_half_written_is_kept_only_while_it_could_win():
    beaten, hopeful = (manifest(version, at=60, is_complete=False) for version in (1, 2))
    versions = versions_among([beaten, manifest(1, at=50), hopeful], "snapshots")
    assert (versions.obsolete, versions.unfinished) == ([beaten], [hopeful])


@given(st.lists(st.tuples(st.integers(1, 4), st.integers(0, 4), st.booleans()), max_size=7))
def test_no_write_turns_a_snapshot_back_and_no_crash_among_the_deletions_changes_it(written):
    found = [manifest(*each, id=str(number)) for number, each in enumerate(written)]
    reached = [each.at[0] for n in range(len(found) + 1) if (each := in_force(*found[:n]))]
    assert reached == sorted(reached)
    versions = versions_among(found, "snapshots")
    for deleted in versions.obsolete:
        found.remove(deleted)
        assert in_force(*found) is versions.in_force

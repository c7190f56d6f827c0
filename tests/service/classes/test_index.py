import json
from collections import Counter
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

import congruo
from congruo_service.classes import pages
from congruo_service.classes.index import ClassIndex, MemberRows
from congruo_service.queries.class_query import ClassQuery, LargestQuery
from congruo_service.state.store import Store

HOOKS = [congruo.sign([(0, 0), (x, 0), (0, 1)]).signature for x in (2, -2)]
PARTITIONS = {HOOKS[0]: 0, HOOKS[1]: 0, "near-a": 0, "near-ab": 0, "near-r": 1}
STEP = st.tuples(st.sampled_from(list(PARTITIONS)), st.sampled_from("abc\0é"), st.booleans())


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with closing(Store(tmp_path_factory.mktemp("index") / "rows", "changelog")) as opened:
        yield opened


@given(st.lists(st.lists(STEP), max_size=4))
def test_the_index_agrees_with_its_members_and_empty_classes_leave_no_row(store, commits):
    rows, held = MemberRows(store), set()
    everyone_leaves = [(name, each, False) for steps in commits for name, each, _ in steps]
    for steps in [*commits, everyone_leaves]:
        for name, each, joins in steps:
            (held.add if joins else held.discard)((name, each))
            record = json.dumps({"at": {"0": ord(each)}}).encode() if joins else None
            rows.set_member(PARTITIONS[name], name, each, record)
            assert rows.size(PARTITIONS[name], name) == sum(other == name for other, _ in held)
        store.write(rows.drain(), {})

        sizes = Counter(name for name, _ in held)
        listed = pages.largest(store, LargestQuery(partitions=[0, 1], limit=3))
        expected = sorted(sizes.items(), key=lambda each: (-each[1], each[0]))[:3]
        assert [(each.signature, each.size) for each in listed.classes] == expected
        for at, last in enumerate(listed.classes, 1):
            rest = pages.largest(store, LargestQuery(partitions=[0, 1], limit=3, after=last))
            assert rest.classes[: 3 - at] == listed.classes[at:]
        assert (listed.total_sets, listed.total_classes) == (len(held), len(sizes))
        for name, partition in PARTITIONS.items():
            query = ClassQuery(signature=name, members=True)
            page = pages.page(ClassIndex(store, partition), query)
            assert page.sets == sorted(each for other, each in held if other == name)
            assert [each.at["0"] for each in page.members] == list(map(ord, page.sets))
    assert [*store.scan(0, b""), *store.scan(1, b"")] == []

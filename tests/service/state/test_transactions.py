from types import SimpleNamespace

import pytest

from congruo import Error
from congruo_service.state.membership import Assignment
from congruo_service.state.transactions import Transactions


def test_a_producer_that_is_fenced_with_writes_under_way_says_so(deployment):
    deployment.create_topics()
    names = deployment.names
    table = SimpleNamespace(changelog=names.sketches, outputs=(), group=names.fold_group)
    old, _new = (
        Transactions(deployment.cluster, table, "same", Assignment([0], None), 10) for _ in range(2)
    )
    old.begin()
    with pytest.raises(Error, match="fenced"):
        old.write_checkpoints([(0, b"key", b"value")] * 3)
    old.abandon()

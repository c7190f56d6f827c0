import pytest

from congruo import Error
from congruo_service.fold.membership import Assignment
from congruo_service.fold.transactions import Transactions


def test_a_producer_that_is_fenced_with_writes_under_way_says_so(deployment):
    deployment.create_topics()
    old, _new = (Transactions(deployment.cluster, "same", Assignment([0], None)) for _ in range(2))
    old.begin()
    with pytest.raises(Error, match="fenced"):
        old.write_checkpoints([(0, b"key", b"value")] * 3)
    old.abandon()

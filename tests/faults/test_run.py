"""The short fault run, and the proof that it can fail. `python -m tests.faults` is the long one."""

import pytest

from tests.faults import plan
from tests.faults.brokers import Brokers
from tests.faults.ledger import WrongAnswer
from tests.faults.run import Run

SHORT = [
    "kill-after-checkpoint",
    "aborted-points",
    "aborted-requests",
    "kill-after-commit",
    "freeze",
    "damaged-state",
    "oversized-bad-record",
    "partitions-added",
    "offsets-reset",
    "open-requests",
    "broker-restarted",
    "history-under-fold",
]


@pytest.mark.timeout(900)
def test_nothing_is_lost_doubled_or_wrong(tmp_path):
    with Brokers(tmp_path, 1) as brokers:
        brokers.start()
        with Run(brokers.address, tmp_path, seed=1, brokers=brokers) as run:
            plan.inject(run, SHORT)
    assert run.tally["right results"] > 40


def test_a_checkpoint_outside_its_transaction_is_caught(broker, tmp_path):
    run = Run(broker, tmp_path, seed=1, mutant="checkpoint-outside")
    with run, pytest.raises(WrongAnswer):
        plan.inject(run, ["kill-after-checkpoint"] * 8)

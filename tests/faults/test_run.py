"""The short fault run, and the proof that it can fail. `python -m tests.faults` is the long one."""

import pytest

from tests.faults import plan
from tests.faults.brokers import Brokers
from tests.faults.expected import WrongAnswer
from tests.faults.run import Run

SHORT = [
    "kill-after-checkpoint",
    "aborted-points",
    "aborted-requests",
    "signer-killed-after-publish",
    "freeze",
    "late-commit",
    "kill-after-chunk",
    "log-expired",
    "signer-killed-after-dropping",
    "damaged-state",
    "standby-lagging",
    "bridge-killed",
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


@pytest.mark.parametrize(
    ("mutant", "kind"),
    [("checkpoint-outside", "kill-after-checkpoint"), ("no-fence", "late-commit")],
)
def test_a_broken_commit_is_caught(broker, tmp_path, mutant, kind):
    run = Run(broker, tmp_path, seed=1, mutant=mutant)
    with run, pytest.raises(WrongAnswer):
        plan.inject(run, [kind] * 12, faults_an_audit=1)


def test_near_classes_come_through_kills_and_rebalances(broker, tmp_path):
    with Run(broker, tmp_path, seed=1, near=True) as run:
        plan.inject(run, ["slow-set", "near-killed"])
    assert run.tally["right near members"] > 20

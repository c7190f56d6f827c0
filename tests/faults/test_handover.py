"""A group's coordinator moves between brokers that both run, as in every rolling restart."""

import pytest

from tests.faults.brokers import Brokers
from tests.support.deployment import Deployment, eventually, patiently


@pytest.mark.timeout(600)
def test_the_folds_are_found_after_their_coordinator_has_moved(tmp_path):
    with Brokers(tmp_path, 3) as brokers:
        brokers.start()
        with Deployment(brokers.address, tmp_path, partitions=1) as deployment:
            deployment.create_topics()
            worker = deployment.worker(roles="fold")

            def is_found():
                return patiently(deployment.cluster.owners) == {
                    0: f"http://127.0.0.1:{worker.port}"
                }

            coordinator = brokers.settle()["__consumer_offsets"].partitions[0].leader
            brokers.stop(coordinator, patience=30)
            eventually(is_found)
            brokers.start(coordinator)
            brokers.settle()
            eventually(is_found)

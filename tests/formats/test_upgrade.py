"""A deployment that format 1 left behind takes its snapshots by itself."""

import json
import shutil

from confluent_kafka import TopicPartition

import congruo
from congruo_service.kafka import clients
from tests.formats.test_formats import ROWS, STORED, load
from tests.support.deployment import Deployment, eventually
from tests.support.snapshots import await_published, expire


def test_format_1_needs_its_log_for_one_start_and_never_again(broker, tmp_path):
    with Deployment(broker, tmp_path, partitions=1) as deployment:
        names, cluster = deployment.names, deployment.cluster
        load(deployment, ROWS, STORED["checkpoint"])
        # Its signer had finished, and it had neither of the snapshots' topics.
        stamp = ",".join(cluster.topic(name).id for name in (names.sketches, names.signatures))
        signer = clients.consumer(cluster.settings, names.signer_group)
        signer.commit(
            offsets=[TopicPartition(names.sketches, 0, len(ROWS) + 1, stamp)], asynchronous=False
        )
        signer.close()
        new_topics = [names.snapshots, names.snapshot_manifests]
        for deletion in cluster.admin.delete_topics(new_topics).values():
            deletion.result()
        eventually(lambda: not cluster.existing(new_topics))

        worker = deployment.worker()
        await_published(deployment)
        assert deployment.signature_texts().items() <= STORED["signatures"].items()
        assert b"\ncongruo_fold_events_total 0.0" in worker.get("/metrics")[1]
        worker.stop()
        expire(deployment)
        shutil.rmtree(worker.state_dir)

        deployment.worker()
        client = deployment.client()
        for name, signature in STORED["signatures"].items():
            assert client.sign(name).signature == signature
            # So many that the sets which format 1 kept in their rows outgrow them.
            more = [(-k, k, 1)[: 3 if "3D" in name else 2] for k in range(70)]
            client.insert(name, more)
            log = [
                json.loads(value) for key, value in STORED["log"] if key == name and value[0] == "{"
            ]
            expected = congruo.sign(congruo.Events([*log, {"points": more}]))
            assert client.sign(name).signature == expected.signature

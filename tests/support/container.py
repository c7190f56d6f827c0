"""Kafka from testcontainers, for CONGRUO_TEST_BROKER=testcontainers. It needs a Docker engine."""

import os
from contextlib import contextmanager

from congruo_service.local.process import LOOPBACK

# A single node, with the short sessions and quick aborts that the tests rely on.
_PROPERTIES = {
    "transaction.state.log.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": "1000",
    "group.min.session.timeout.ms": "1000",
    "log.retention.ms": "-1",
}


@contextmanager
def container_broker():
    """Its address. CONGRUO_TEST_KAFKA_IMAGE picks another of Confluent's images."""
    from testcontainers.community.kafka import KafkaContainer

    image = os.environ.get("CONGRUO_TEST_KAFKA_IMAGE", "confluentinc/cp-kafka:7.6.0")
    container = KafkaContainer(image)
    container.with_kraft()
    container.with_bind_ports(container.port, (LOOPBACK, None))
    for name, value in _PROPERTIES.items():
        container.with_env(f"KAFKA_{name.upper().replace('.', '_')}", value)
    try:
        container.start(timeout=120)
        yield f"{LOOPBACK}:{container.get_exposed_port(container.port)}"
    finally:
        container.stop()

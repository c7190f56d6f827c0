"""Bridges a topic's first records into a scratch table, and writes nothing to Kafka."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import NamedTuple

from confluent_kafka import Message

from congruo.errors import invalid
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.processor import Bridge, Source
from congruo_service.bridge.rows import scratch_store
from congruo_service.kafka import changelog
from congruo_service.kafka.clients import RECORD_BYTES
from congruo_service.kafka.cluster import Cluster
from congruo_service.state.dead_letters import DeadLetter
from congruo_service.state.processor import Output


class Outcome(NamedTuple):
    record: Message
    events: list[tuple[str, str]]
    """Set ids, and their events."""
    dead_letter: DeadLetter | None


def outcomes(
    cluster: Cluster, name: str, flags: Flags, decoder: Decoder, most: int
) -> Iterator[Outcome]:
    if (topic := cluster.existing([name]).get(name)) is None:
        raise invalid(f"there is no topic {name}")
    names = cluster.names
    output = Output({names.dead_letters: RECORD_BYTES})
    with scratch_store() as store, closing(changelog.all_records(cluster, name)) as found:
        source = Source(flags, decoder, topic.partitions)
        bridge = Bridge(source, names, store, output, RECORD_BYTES)
        bridge.positions = dict.fromkeys(range(topic.partitions), 0)
        for record in islice(found, most):
            # The second round is for a sweep that the record has ordered.
            for batch in ([record], []):
                bridge.process(batch, RECORD_BYTES)
                store.write(bridge.drain(), {})
            events = [
                ((each.key or b"").decode(), (each.value or b"").decode())
                for each in output.records
                if not each.headers
            ]
            yield Outcome(record, events, next(iter(output.dead_letters), None))
            output.clear()

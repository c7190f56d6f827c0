"""Bridges a topic's first records into a scratch table, and writes nothing to Kafka."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from confluent_kafka import Message

from congruo.errors import invalid
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.processor import Bridge, Source
from congruo_service.kafka import changelog
from congruo_service.kafka.clients import RECORD_BYTES
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.state.dead_letters import DeadLetter
from congruo_service.state.processor import Output
from congruo_service.state.store import Store


class Outcome(NamedTuple):
    record: Message
    events: list[tuple[str, str]]
    """Set ids, and their events."""
    dead_letter: DeadLetter | None


def outcomes(
    cluster: Cluster, name: str, flags: Flags, decoder: Decoder, records: int
) -> Iterator[Outcome]:
    if (topic := cluster.existing([name]).get(name)) is None:
        raise invalid(f"there is no topic {name}")
    names = cluster.names
    output = Output({names.dead_letters: RECORD_BYTES})
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Store(Path(folder, "rows"), "")) as store,
    ):
        source = Source(flags, decoder, topic.partitions)
        bridge = Bridge(source, names, store, output, RECORD_BYTES)
        for record in _first_records(cluster, topic, records):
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


def _first_records(cluster: Cluster, topic: Topic, most: int) -> list[Message]:
    partitions = range(topic.partitions)
    starts, ends = cluster.starts(topic.name, partitions), cluster.ends(topic.name, partitions)
    found: list[Message] = []
    with closing(changelog.reader(cluster)) as consumer:
        for each in partitions:
            with closing(
                changelog.read(consumer, topic.name, each, starts[each], ends[each])
            ) as read:
                found += islice(chain.from_iterable(read), most - len(found))
    return found

"""Keeps every topic of a deployment, for later releases to open: `python -m tests.formats.topics`.

Run it once, when a format changes. What it wrote for an earlier format is never written again.
"""

import json
import tempfile
from pathlib import Path

from congruo_schemas.changelog import FORGOTTEN_KEY, FORMAT
from congruo_service.bridge.names import BridgeNames
from congruo_service.kafka import topics
from congruo_service.kafka.cluster import tag_of
from congruo_service.kafka.topic_spec import WITH_TOMBSTONES, TopicSpec
from tests.formats.write import SETS
from tests.support import bridge, catalog, near
from tests.support.deployment import Deployment, eventually
from tests.support.events import event
from tests.support.fixtures import chosen_broker
from tests.support.snapshots import await_published, expire, live_records, manifests

EVERY_STAGE = catalog.WITH_CATALOG | {"tolerance": near.T}
ROWS = [
    ({"id": number}, {"set_id": "bridged", "x": x, "y": y})
    for number, (x, y) in enumerate([(0, 0), (5, 0), (0, 10.5)])
]
LARGE = [[f"{k}e{k * 7 - 300}", f"1/{k + 2}"] for k in range(70)]
LARGE += [[k, k * k] for k in range(1600)]


def dump(deployment):
    """Bytes are kept as Latin-1, which leaves JSON readable."""

    def text(data):
        return None if data is None else data.decode("latin-1")

    cluster, prefix, found = deployment.cluster, deployment.settings["prefix"], {}
    for name in sorted(cluster.admin.list_topics().topics):
        if name.startswith(prefix):
            records = [
                [r.offset(), text(r.key()), text(r.value()), [(k, text(v)) for k, v in headers]]
                for r in deployment.records(name)
                for headers in [r.headers() or ()]
            ]
            end = cluster.ends(name, [0])[0]
            found[name] = {"id": cluster.topic(name).id, "end": end, "records": records}
    return {"prefix": prefix, "topics": found}


def load(deployment, stored):
    """Each record at its old offset, under the new topics' names and ids. Returns the rows' topic.

    Where a transaction's marker stood, the record before it is repeated.
    """
    cluster, names, prefix = deployment.cluster, deployment.names, deployment.settings["prefix"]
    source = bridge.new_topic(deployment)
    changelog = TopicSpec(BridgeNames.of(names, source).changelog, WITH_TOMBSTONES)
    retired = TopicSpec(names.catalog_sets, WITH_TOMBSTONES)
    created = topics.ensure(cluster, [*topics.specs(names), changelog, retired])
    created[source] = cluster.topic(source)
    old = {name.replace(stored["prefix"], prefix): each for name, each in stored["topics"].items()}
    renamed = {each["id"]: created[name].id for name, each in old.items()}
    renamed[stored["prefix"]] = prefix
    # Moves and homes name the topic of the near moves by a digest, in JSON and in MessagePack.
    now = created[names.near_moves]
    tags = tag_of(now._replace(id=old[now.name]["id"])), tag_of(now)
    for spell in ('"topic":{}'.format, lambda tag: "\xce" + tag.to_bytes(4).decode("latin-1")):
        renamed[spell(tags[0])] = spell(tags[1])

    def data(text):
        for before, after in renamed.items():
            text = text and text.replace(before, after)
        return None if text is None else text.encode("latin-1")

    producer = deployment.producer(enable_idempotence=True)
    for name, topic in old.items():
        records = {offset: rest for offset, *rest in topic["records"]}
        key, value, headers = next(iter(records.values()), ("expired", "", []))
        for offset in range(topic["end"]):
            key, value, headers = records.get(offset, (key, value, headers))
            producer.produce(
                name, data(value), data(key), headers=[(k, data(v)) for k, v in headers]
            )
    assert producer.flush(60) == 0
    expire(deployment)
    return source


def _fill(deployment):
    deployment.create_topics()
    source, producer = bridge.new_topic(deployment), deployment.producer()
    bridge.produce(deployment, source, ROWS)
    process = bridge.start_bridge(deployment, source)
    worker = deployment.worker(**EVERY_STAGE, forget_seconds=0)
    eventually(lambda: deployment.records(deployment.names.points))
    producer.produce(deployment.names.points, event("clear"), "forgotten")
    eventually(lambda: FORGOTTEN_KEY in live_records(deployment, deployment.names.sketches))
    worker.stop()
    worker = deployment.worker(**EVERY_STAGE)
    first = SETS | {"two runs": [event("insert", points=LARGE)]}
    first["overdrawn"] = [event("delete", point=[1, 1])]
    for sets in (first, {"two runs": [event("delete", point=[1, 1])]}):
        for name, values in sets.items():
            for value in values:
                producer.produce(deployment.names.points, value, name)
        producer.flush()
        await_published(deployment)
    assert len(manifests(deployment, "two runs")[-1].runs) == 2
    signed = deployment.signatures()

    def is_current(found):
        return found["two runs"]["at"] == signed["two runs"]["at"]

    near.settled(deployment, [*first, "bridged"], is_current)
    eventually(lambda: catalog.page(worker, "/classes")["total_sets"] == len(signed))
    for each in (process, worker):
        each.stop()
    expire(deployment)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        chosen_broker(Path(folder, "kafka")) as address,
        Deployment(address, Path(folder), partitions=1) as filled,
    ):
        _fill(filled)
        (sample := Path(__file__).with_name(str(FORMAT))).mkdir(exist_ok=True)
        with (sample / "topics.json").open("x") as file:
            json.dump(dump(filled), file)

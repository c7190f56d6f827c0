from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, ResourceType

import congruo
from tests.support import catalog
from tests.support.deployment import eventually

CODECS = ("gzip", "snappy", "lz4", "zstd")


def shape(number):
    """Too large for a row, so that its points are read again."""
    return [(x, x * x % 97) for x in range(100 + number)]


def compress_every_topic(deployment, codec):
    cluster = deployment.cluster
    topics = [
        t for t in cluster.admin.list_topics().topics if t.startswith(f"{cluster.settings.prefix}.")
    ]
    entry = ConfigEntry("compression.type", codec, incremental_operation=AlterConfigOpType.SET)
    changes = [ConfigResource(ResourceType.TOPIC, t, incremental_configs=[entry]) for t in topics]
    for change in cluster.admin.incremental_alter_configs(changes).values():
        change.result()
    eventually(lambda: all(cluster.config(each)["compression.type"] == codec for each in topics))


def test_every_codec_works_whether_the_broker_or_a_client_chooses_it(deployment):
    worker, client = deployment.worker(**catalog.WITH_CATALOG), deployment.client()
    matches, expected = client.matches(timeout=60), {}
    for number, codec in enumerate(CODECS):
        compress_every_topic(deployment, codec)
        expected[number] = [f"{codec} a", f"{codec} b"]
        for name in expected[number]:
            client.insert(name, shape(number), complete=True)
        assert client.compare(*expected[number]).congruent
        next(match for match in matches if match.set in expected[number])

    # librdkafka frames snappy in another way than the broker does.
    compress_every_topic(deployment, "producer")
    for number, codec in enumerate(CODECS):
        mover = catalog.Mover(deployment, compression_type=codec, linger_ms=1000)
        for name in (f"{codec} c", f"{codec} d"):
            mover.move(name, catalog.member_of(shape(number)))
            expected[number].append(name)
        mover.flush()
    worker.stop()

    # Its disk is empty, so it restores from changelogs that hold every codec.
    fresh = deployment.worker("fresh", **catalog.WITH_CATALOG, kafka_compression_type="zstd")
    signatures = [congruo.sign(shape(number)).signature for number in expected]
    eventually(lambda: [catalog.members(fresh, s) for s in signatures] == [*expected.values()])
    assert client.compare("snappy a", "snappy b").congruent

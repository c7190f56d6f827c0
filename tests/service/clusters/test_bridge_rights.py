"""A bridge and a client, with just the rights that docs/clusters.md gives them."""

from congruo_service.client import Client
from congruo_service.client.near import has_near_classes
from congruo_service.kafka import topics
from congruo_service.settings import ClientSettings
from tests.support.bridge import await_sets, new_topic, points, produce, start_bridge
from tests.support.deployment import run_congruo
from tests.support.strict import add_acl, as_user, credentials


def grant(deployment, *rights):
    """A name that ends with a dot or a hyphen is a prefix."""
    for kind, name, operations in rights:
        pattern = "prefixed" if name[-1] in ".-" else "literal"
        name = f"{deployment.settings['prefix']}.{name}"
        for operation in operations.split():
            add_acl(deployment, kind, name, pattern, "congruo", operation, "allow")


def test_a_bridge_and_its_repairs(deployment):
    grant(
        deployment,
        ("topic", "rows", "read describe_configs"),
        ("topic", "bridge-", "read write describe_configs create"),
        ("topic", "points", "write describe_configs"),
        ("topic", "dead-letters", "write describe_configs"),
        ("group", "bridge.", "read"),
        ("group", "reader", "read"),
        ("transactional_id", "bridge.", "write"),
    )
    deployment.create_topics()
    topic = new_topic(deployment, partitions=2)
    produce(deployment, topic, [(b"a", {"x": 1, "y": 2}), (b"b", b"no row")])
    bridge = start_bridge(deployment, topic, ("--columns", "x,y"), **as_user("congruo"))
    await_sets(deployment, {"a": points((1, 2))}, bridge)
    grant(
        deployment,
        ("topic", "points", "read"),
        ("topic", "bridge-", "delete"),
        ("group", "bridge.", "delete"),
    )
    bridge.stop()
    environment = deployment.environment | {"CONGRUO_KAFKA_SASL_USERNAME": "congruo"}
    for repair in (["--resync", "a"], ["--reset"]):
        done = run_congruo("bridge", topic, *repair, environment=environment)
        assert "of 1 row" in done.stdout, done.stderr


def test_a_client_follows_near_classes(deployment):
    grant(
        deployment,
        ("topic", "points", "write"),
        ("topic", "requests", "write"),
        *(("topic", name, "read") for name in ("results", "matches", "near-classes")),
        *(("topic", name, "describe") for name in ("near-state", "signatures")),
        ("group", "reader", "read"),
    )
    names = deployment.names
    topics.ensure(deployment.cluster, topics.of_stages(names, [None, "near"]))
    produce(deployment, names.near_classes, [(b"a", None, [("reason", b"empty")])])
    given = {name: deployment.settings[name] for name in ("bootstrap_servers", "prefix")}
    with Client(ClientSettings.load(credentials("congruo"), **given)) as client:
        assert has_near_classes(client.cluster)
        assert next(client.near_classes(from_start=True, timeout=30)).set == "a"

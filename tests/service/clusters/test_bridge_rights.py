"""A bridge, a client, an import and a relay, with just the rights in docs/clusters.md."""

from congruo_schemas.backup import Manifest
from congruo_service.backup.folder import Folder
from congruo_service.client import Client
from congruo_service.client.near import has_near_classes
from congruo_service.kafka import topics
from congruo_service.near import grouping
from congruo_service.settings import ClientSettings
from tests.support.bridge import await_sets, new_topic, points, produce, start_bridge
from tests.support.deployment import eventually, run_congruo
from tests.support.relay import start_relay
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


def test_an_import_and_a_relay(deployment, tmp_path):
    grant(
        deployment,
        ("topic", "points", "read write describe_configs"),
        ("group", "import", "read"),
        ("transactional_id", "import", "write"),
        *(("topic", name, "describe") for name in ("near-", "signatures")),
        ("topic", "near-sets", "read"),
        ("group", "reader", "read"),
        ("topic", "near-moves", "write"),
    )
    names = deployment.names
    grouping.ensure_agreement(deployment.cluster, grouping.Grouping(tolerance=1, reflect=False))
    deployment.create_topics()
    folder, event = Folder(tmp_path / "export"), b'{"op":"insert","points":[[1,2]]}'
    with folder.writing() as file:
        file.write(b'{"set":"a","count":1}\n' + event + b"\n")
    facts = {"format": 1, "at": {}, "tolerance": "1", "reflect": False, "bridged_topics": []}
    folder.finish(Manifest(sha256=folder.digest(), **facts))
    environment = deployment.environment | {"CONGRUO_KAFKA_SASL_USERNAME": "congruo"}
    done = run_congruo("import", tmp_path / "export", environment=environment)
    assert [each.value() for each in deployment.records(names.points)] == [event], done.stderr

    grant(
        deployment,
        ("topic", "signatures", "read"),
        ("group", "relay.", "read"),
        ("topic", "rows", "write create"),
        ("transactional_id", "relay.", "write"),
    )
    produce(deployment, names.signatures, [(b"a", None)])
    topic = f"{deployment.settings['prefix']}.rows"
    relay = start_relay(deployment, "signatures", topic, **as_user("congruo"))
    relay.wait_until(relay.is_ready)
    eventually(lambda: deployment.records(topic), explain=relay.log.read_text)

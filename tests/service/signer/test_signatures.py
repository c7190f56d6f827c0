import congruo
from congruo import grouping
from congruo.algebra.field import base_field
from congruo.algorithms import Options
from congruo.protocol import driver
from tests.support import data
from tests.support.deployment import eventually
from tests.support.snapshots import await_published, live_records


def test_the_footprints_end_in_their_classes(deployment):
    path = data.shared("data/footprints/footprints.jsonl")
    deployment.worker(roles="fold,jobs")
    assert deployment.congruo("send", path).returncode == 0
    sets = driver.survey(congruo.read(path), base_field())
    signed = grouping.sign_all(sets, Options())
    expected = {each.name: s.signature for each, s in zip(sets, signed, strict=True)}
    eventually(lambda: deployment.signature_texts() == expected, timeout=120)
    records = deployment.signatures().values()
    assert len({record["signature"] for record in records}) == 6280
    assert len({min(r["signature"], r["mirror_signature"]) for r in records}) == 6095


def test_a_signature_follows_its_set_and_ends_in_a_tombstone(service, client):
    tail = service.tail(service.names.signatures)

    def next_record():
        client.flush()
        return eventually(lambda: [r for r in tail.poll(0.1) if r.key() == b"followed"])[-1]

    client.insert("followed", [(0, 0), (1, 2)])
    assert congruo.sign([(0, 0), (1, 2)]).signature.encode() in next_record().value()
    client.delete("followed", [(0, 0), (1, 2)])
    tombstone = next_record()
    assert (tombstone.value(), dict(tombstone.headers())["reason"]) == (None, b"empty")


def test_a_large_set_that_is_sent_again_small_leaves_no_snapshot(deployment):
    deployment.worker()
    client, corner = deployment.client(), [(0, 0, 0), (2, 0, 0), (0, 1, 0), (0, 0, 5)]
    client.insert("shrinks", [(x, x * x) for x in range(200)])
    client.flush()
    await_published(deployment)
    assert live_records(deployment, deployment.names.snapshots)

    names = ["always small", "shrinks", "small too"]
    client.clear(*names)
    for name in names:
        client.insert(name, corner)
    client.flush()
    await_published(deployment)
    assert deployment.signature_texts() == dict.fromkeys(names, congruo.sign(corner).signature)
    assert not live_records(deployment, deployment.names.snapshots)

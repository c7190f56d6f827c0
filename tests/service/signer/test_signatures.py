import congruo
from congruo_service.snapshots.chunks import chunk_key
from tests.support.deployment import eventually
from tests.support.snapshots import live_records, manifests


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


def test_a_large_set_that_is_sent_again_small_leaves_no_snapshot(service, client):
    corner = [(0, 0, 0), (2, 0, 0), (0, 1, 0), (0, 0, 5)]
    client.insert("shrinks", [(x, x * x) for x in range(200)], complete=True)
    eventually(lambda: "shrinks" in service.signatures())
    (manifest,) = manifests(service, "shrinks")
    chunk = chunk_key(manifest.runs[0], 0)
    assert chunk in live_records(service, service.names.snapshots)

    names = ["always small", "shrinks", "small too"]
    client.clear(*names)
    for name in names:
        client.insert(name, corner)
    expected = dict.fromkeys(names, congruo.sign(corner).signature)
    eventually(lambda: service.signature_texts().items() >= expected.items())
    assert not manifests(service, "shrinks")
    assert chunk not in live_records(service, service.names.snapshots)

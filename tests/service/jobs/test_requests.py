import json
import random
from fractions import Fraction

import pytest

import congruo
from congruo_service.kafka.clients import put
from tests.support import data
from tests.support.deployment import eventually
from tests.support.events import event

PARABOLA = [(k, k * k) for k in range(300)]


def error_code(call, *arguments, **options):
    with pytest.raises(congruo.Error) as caught:
        call(*arguments, **options)
    return caught.value.code


def scatter(service, name, points):
    producer = service.producer()
    for k, point in enumerate(points):
        producer.produce(service.names.points, event("insert", point=point), name, partition=k % 4)
    producer.flush()


@pytest.fixture(scope="module")
def pla85900():
    """The events of a real set, and of a turned copy with inserts that are later deleted."""
    rng, points = random.Random(3), data.tsplib_points("pla85900.tsp")
    copy = [[f"{3 * x - 4 * y + 35}/5", f"{4 * x + 3 * y - 2}/5"] for x, y in points]
    passing = [[rng.randrange(10**6), rng.random()] for _ in range(5000)]
    inserts = [event("insert", point=point) for point in copy + passing]
    rng.shuffle(inserts)
    deletes = [event("delete", point=point) for point in passing]
    return [event("insert", point=point) for point in points], inserts + deletes, copy[0]


@pytest.mark.parametrize("partitioner", ["murmur2_random", "consistent_random", "random"])
def test_a_large_copy_takes_one_replay_and_a_near_miss_none(service, client, pla85900, partitioner):
    original, copy, (x, y) = pla85900
    a, b = f"{partitioner} a", f"{partitioner} b"
    producer = service.producer(partitioner=partitioner, sticky_partitioning_linger_ms=0)
    for name, values in ((a, original), (b, copy)):
        for value in values:
            put(producer, service.names.points, name.encode(), value)
    producer.flush()

    yes = client.compare(a, b)
    assert (len(original), yes.congruent, yes.replays) == (85_900, True, 1)
    assert yes.motion.matrix == [["3/5", "-4/5"], ["4/5", "3/5"]]
    assert yes.motion.translation == ["7", "-2/5"]
    client.delete(b, [(x, y)])
    client.insert(b, [(Fraction(x) + Fraction(1, 10**9), y)])
    no = client.compare(a, b)
    assert (no.congruent, no.motion, no.replays) == (False, None, 0)


def test_at_gives_the_same_answer_whatever_came_since(service, client):
    scatter(service, "then", PARABOLA)
    first = client.sign("then")
    client.insert("then", [(1, 2)])
    assert client.sign("then").signature != first.signature
    client.clear("then")
    client.insert("later", [(0, 0)])
    assert client.sign("then").count == 0
    again = client.sign("then", at=first.at)
    assert again.model_dump(exclude={"id"}) == first.model_dump(exclude={"id"})
    assert error_code(client.sign, "later", at=first.at) == "unknown_set"
    assert error_code(client.sign, "then", at={}) == "unknown_set"
    assert error_code(client.sign, "then", at={"0": 10**12}) == "invalid_request"


def test_pieces_that_kept_their_points_join_those_that_are_replayed(service, client):
    client.insert("uneven", PARABOLA[:200])
    scatter(service, "uneven", PARABOLA[200:])
    assert client.sign("uneven").signature == congruo.sign(PARABOLA).signature


def test_a_clear_in_one_partition_only_is_an_error_until_it_reaches_all(service, client):
    scatter(service, "half cleared", PARABOLA[:8])
    producer = service.producer()
    producer.produce(service.names.points, event("clear"), "half cleared", partition=0)
    producer.flush()
    assert error_code(client.sign, "half cleared") == "partial_clear"
    client.clear("half cleared")
    client.insert("half cleared", [(1, 1)])
    assert client.sign("half cleared").count == 1


def test_a_damaged_set_gives_an_error_until_it_is_healed(client):
    client.insert("damaged", PARABOLA)
    client.insert("damaged", [(1, 2, 3)])
    assert error_code(client.sign, "damaged") == "mixed_dimensions"
    client.delete("damaged", [(1, 2, 3)])
    assert client.sign("damaged").signature == congruo.sign(PARABOLA).signature
    client.delete("overdrawn", [(1, 2)])
    assert error_code(client.compare, "damaged", "overdrawn") == "negative_count"


def test_every_bad_request_gets_an_error_result(service):
    requests = {
        "not JSON": b"compare a b",
        "no value": None,
        "no id": b'{"type":"sign","set":"a"}',
        "no b": b'{"id":"no b","type":"compare","a":"x"}',
        "type": b'{"id":"type","type":["sort"]}',
        "field": b'{"id":"field","type":"sign","set":"a","colour":1}',
        "reflect": b'{"id":"reflect","type":"compare","a":"x","b":"y","reflect":"yes"}',
        "delta": b'{"id":"delta","type":"sign","set":"a","delta":0.5}',
        "twice": b'{"id":"twice","type":"sign","set":"a","set":"b"}',
        "of compare": b'{"id":"of compare","type":"sign","set":"a","tolerance":1}',
        "at": b'{"id":"at","type":"sign","set":"a","at":{"0":-1}}',
    }
    results, producer, found = service.tail(service.names.results), service.producer(), {}
    for key, value in requests.items():
        producer.produce(service.names.requests, value, key)
    producer.flush()

    def all_answered():
        found.update({r.key().decode(): json.loads(r.value()) for r in results.poll(0.1)})
        return found.keys() >= requests.keys()

    eventually(all_answered)
    outcomes = {(found[key]["status"], found[key]["error"]["code"]) for key in requests}
    assert outcomes == {("error", "invalid_request")}


def test_a_request_whose_key_leaves_no_room_for_a_result_is_still_answered(service):
    results = service.tail(service.names.results)
    most = int(service.cluster.config(service.names.requests)["max.message.bytes"])
    producer = service.producer(message_max_bytes=2 * most)
    producer.produce(service.names.requests, b"?", b"k" * (most - 100))
    producer.flush()
    (record,) = eventually(lambda: [r for r in results.poll(0.1) if r.key() == b"k" * 1024])
    assert json.loads(record.value())["error"]["code"] == "invalid_request"

"""Every topic's rights are taken away while there is work to do, and given back one by one."""

import json

import psutil

import congruo
from congruo_service.client.questions import new_request
from congruo_service.kafka import topics
from tests.support.catalog import WITH_CATALOG, matches, members
from tests.support.deployment import eventually
from tests.support.strict import add_acl, as_user, grant_documented_rights

PARABOLA = [(k, k * k) for k in range(100)]
NAMING_SECONDS = 60


def problems(worker):
    assert worker.process.poll() is None, worker.failure("ended")
    return json.loads(worker.get("/readyz")[1])["problems"]


def give_back_as_each_is_named(worker, undo):
    """A denied topic holds up the work behind it, so they are named in the order of the stages."""

    def named():
        texts = [text for text in problems(worker).values() if "authoriz" in text.lower()]
        words = {word.rstrip(":;,") for text in texts for word in text.split()}
        return words & undo.keys()

    while undo:
        for topic in eventually(named, NAMING_SECONDS, lambda: (sorted(undo), problems(worker))):
            undo.pop(topic)()


def give_work(deployment, client, name, points):
    for copy in (name, f"{name} again"):
        client.insert(copy, points)
    client.flush()
    producer, request = deployment.producer(), new_request({"type": "sign", "set": name})
    producer.produce(deployment.names.points, b"no event", f"bad {name}")
    producer.produce(deployment.names.requests, request.to_bytes())
    producer.flush()
    return request.id


def check_nothing_is_lost(deployment, worker, name, points, request_id):
    names, signature = deployment.names, congruo.sign(points).signature
    both = {name, f"{name} again"}

    def keys(topic):
        return [each.key().decode() for each in deployment.records(topic) if each.value()]

    eventually(lambda: request_id in keys(names.results))
    results = [json.loads(each.value()) for each in deployment.records(names.results)]
    assert {each.get("signature") for each in results if each["id"] == request_id} == {signature}
    eventually(lambda: {deployment.signature_texts().get(each) for each in both} == {signature})
    eventually(lambda: both <= set(keys(names.near_classes)))
    eventually(lambda: any(match.set in both for match in matches(deployment)))
    eventually(worker.is_ready, explain=lambda: problems(worker))
    eventually(lambda: len(members(worker, signature)) == 2)
    assert keys(names.dead_letters).count(f"bad {name}") == 1


def test_each_denied_topic_is_named_and_nothing_is_lost(deployment):
    names, client = deployment.names, deployment.client()
    grant_documented_rights(deployment, "congruo")
    worker = deployment.worker(**WITH_CATALOG, **as_user("congruo"), tolerance="0.001")
    own = {spec.name for spec in topics.of_stages(names, [None, "catalog", "near"])}

    def deny(operation, denied):
        return {
            topic: add_acl(deployment, "topic", topic, "literal", "congruo", operation, "deny")
            for topic in denied
        }

    threads = psutil.Process(worker.process.pid).num_threads()
    undo = deny("write", own - {names.points, names.requests, names.near_sets})
    request = give_work(deployment, client, "unwritten", PARABOLA)
    give_back_as_each_is_named(worker, undo)
    check_nothing_is_lost(deployment, worker, "unwritten", PARABOLA, request)

    undo = deny("all", own)
    request = give_work(deployment, client, "unseen", PARABOLA[1:])
    give_back_as_each_is_named(worker, undo)
    check_nothing_is_lost(deployment, worker, "unseen", PARABOLA[1:], request)
    assert psutil.Process(worker.process.pid).num_threads() < 1.5 * threads

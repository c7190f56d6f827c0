"""Faults in what topics and groups hold: the doings of producers, operators and retention."""

import shutil
from contextlib import suppress
from functools import partial

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, KafkaException, TopicPartition
from confluent_kafka.admin import NewPartitions

import congruo
from congruo_service.client import Client
from congruo_service.kafka import topics
from congruo_service.state.dead_letters import OMITTED
from tests.faults.run import USUAL_WORKERS
from tests.faults.traffic import QUIET, STEADY, Logged
from tests.support.deployment import eventually, patiently
from tests.support.events import event


def transaction(topic, stays_open, run):
    """Aborted at once, or left open until a probe names it and then ended either way."""
    run.await_ready()
    rng, traffic = run.rng, run.traffic
    producer = run.deployment.producer(
        transactional_id=f"{run.names.points}.user", transaction_timeout_ms=600_000, logger=QUIET
    )
    producer.init_transactions(120)
    producer.begin_transaction()
    events, requests = [], []

    def delivered(points, _error, record):
        events.append(Logged(record.partition(), record.offset(), "insert", points))

    for partition in range(2):
        if topic == "points":
            points = [(-rng.randrange(10**6), partition)]
            value, note = event("insert", points=points), partial(delivered, points)
            producer.produce(run.names.points, value, STEADY, partition, on_delivery=note)
        else:
            requests.append(traffic.ask(producer, partition, type="sign", set=STEADY))
    assert not producer.flush(120)
    if stays_open:
        run.await_problem(getattr(run.names, topic), "transaction is open")
    if stays_open and rng.random() < 0.5:
        producer.commit_transaction(120)
        for logged in events:
            traffic.note(STEADY, logged)
    else:
        producer.abort_transaction(120)
        for request in requests:
            del traffic.asked[request]


def compacted_changelog(run):
    """Then one worker restores from nothing, and the other from a place that is gone."""
    name, changelog = run.victim(), run.names.sketches

    def held():
        return {(r.partition(), r.offset()) for r in run.deployment.records(changelog)}

    run.terminate(name)
    run.await_answer()
    before = held()
    run.deployment.configure(changelog, {"segment.ms": "200", "min.cleanable.dirty.ratio": "0.0"})
    eventually(lambda: len(before & held()) < len(before) / 2, 120)
    run.deployment.configure(changelog, {"segment.ms": "604800000"})
    run.start(name, "newcomer")
    run.await_ready()
    run.terminate("newcomer")
    shutil.rmtree(run.deployment.folder / "newcomer" / "state")


def partitions_added(run):
    more = run.traffic.partitions + 1
    _done(run.cluster.admin.create_partitions([NewPartitions(run.names.points, more)]))
    eventually(lambda: run.traffic.grow(more))
    run.await_answer()


def oversized_bad_record(run):
    letters = run.names.dead_letters
    run.deployment.configure(letters, {"max.message.bytes": "20000"})

    def cut_short():
        found = run.deployment.records(letters)
        return [(r.key(), r.value()) for r in found if (OMITTED, b"value") in r.headers()]

    before = cut_short()
    run.traffic.send(STEADY, 0, "bad", value=run.rng.randbytes(100_000))
    assert eventually(lambda: cut_short()[len(before) :], 120) == [(STEADY.encode(), None)]
    (spec,) = (each for each in topics.of_stages(run.names, [None]) if each.name == letters)
    run.deployment.configure(letters, spec.config)


def offsets_reset(run):
    """Each group's go to the start or to the end, past events and requests that are unread."""
    names = run.names
    stop_all(run)
    run.traffic.ask(type="sign", set=STEADY)
    with run.traffic.paused():
        for group, topic in [
            (names.fold_group, names.points),
            (names.signer_group, names.changes),
            (names.jobs_group, names.requests),
        ]:
            places = _places(run, topic, run.rng.choice([run.cluster.starts, run.cluster.ends]))
            change = [ConsumerGroupTopicPartitions(group, places)]
            (outcome,) = _done(run.cluster.admin.alter_consumer_group_offsets(change))
            assert not any(place.error for place in outcome.topic_partitions)
    run.start(*USUAL_WORKERS)


def groups_deleted(run):
    names = run.names
    stop_all(run)
    _done(
        run.cluster.admin.delete_consumer_groups(
            [names.fold_group, names.jobs_group, names.signer_group]
        )
    )
    run.start(*USUAL_WORKERS)


def changelog_deleted(run):
    """The log, which must be whole, is folded afresh. That sets its bad events aside again."""
    if run.audit.expired:
        all_topics_deleted(run)
    stop_all(run)
    run.delete_topics(run.names.sketches, run.names.dead_letters)
    run.start(*USUAL_WORKERS)
    run.await_ready()


def signatures_deleted(run):
    with run.traffic.paused():
        run.audit.everything()
        run.delete_topics(run.names.signatures)
        if run.has_near:
            run.await_problem("deleted and made again", "congruo reset --near")
            regrouped(run)
        run.audit.everything()


def regrouped(run):
    stop_all(run)
    reset = run.deployment.congruo("reset", "--near")
    assert reset.returncode == 0, reset.stderr
    run.start(*USUAL_WORKERS)
    run.await_ready()


def all_topics_deleted(run):
    _close_the_books(run)
    run.delete_topics()
    run.begin_era()


def points_deleted(run):
    _close_the_books(run)
    _replace_the_log(run)


def sources_deleted(run):
    """The log goes with the topics made from it, all but the last, which still has the old sets."""
    _close_the_books(run)
    signatures = [run.names.signatures] if run.has_catalog else []
    _replace_the_log(run, run.names.sketches, *signatures)


def history_deleted_under_a_set(run):
    """Its events are folded, but go before any signer has saved them."""
    _close_the_books(run)
    stop_all(run)
    run.start("first", roles="fold")
    client, points = run.deployment.client(), [(k, k * k) for k in range(100)]
    ask = partial(patiently, client.sign)
    client.insert("old", points)
    client.insert("few", points[:3])
    client.flush()
    eventually(
        lambda: run.problems("first") == {} and run.workers["first"].get("/sets/few")[0] == 200
    )
    _done(run.cluster.admin.delete_records(_places(run, run.names.points, run.cluster.ends)))
    run.terminate("first")
    run.start(*USUAL_WORKERS)
    with pytest.raises(congruo.Error, match="clear it and send it again") as refusal:
        ask("old")
    assert refusal.value.code == "history_truncated"
    assert ask("few").signature == congruo.sign(points[:3]).signature
    client.clear("old")
    client.insert("old", points)
    assert ask("old").signature == congruo.sign(points).signature
    client.close()
    _start_afresh(run)


def history_deleted_under_the_fold(run):
    _close_the_books(run)
    stop_all(run)
    client = run.deployment.client()
    client.insert(STEADY, [(0, 0)])
    client.flush()
    _done(run.cluster.admin.delete_records(_places(run, run.names.points, run.cluster.ends)))
    run.start(*USUAL_WORKERS)
    run.await_problem("events are lost", "congruo reset")
    with pytest.raises(congruo.Error, match="gave up"):
        client.sign(STEADY)
    client.close()
    _replace_the_log(run)


def _replace_the_log(run, *others):
    """The remedy for lost events, step by step as the workers give it."""
    run.delete_topics(run.names.points, *others)
    run.await_problem("deleted and made again", "`congruo reset`")
    stop_all(run)
    reset = run.deployment.congruo("reset", "--discard-sets")
    assert reset.returncode == 0, reset.stderr
    run.start(*USUAL_WORKERS)
    with patiently(Client, run.cluster.settings) as client:
        client.insert(STEADY, [(0, 0), (1, 2)])
    expected = {STEADY: congruo.sign([(0, 0), (1, 2)]).signature}
    eventually(lambda: patiently(run.deployment.signature_texts) == expected, 120)
    _start_afresh(run)


def _close_the_books(run):
    run.traffic.halt()
    run.audit.everything()
    run.end_era()


def _start_afresh(run):
    """The workers stop first. A commit under way could land in the new topics, and need a reset."""
    stop_all(run)
    run.delete_topics()
    run.start(*USUAL_WORKERS)
    run.begin_era()


def stop_all(run):
    """A worker that was killed or frozen earlier may take its session to leave the groups."""
    eventually(lambda: all(run.problems(name) is not None for name in run.workers), 120)
    run.terminate(*run.workers)

    def all_empty():
        with suppress(KafkaException, congruo.Error):
            listed = run.cluster.admin.list_consumer_groups().result()
            groups = [group.group_id for group in listed.valid]
            ours = (group for group in groups if group.startswith(run.cluster.settings.prefix))
            return not listed.errors and not any(map(run.cluster.members, ours))

    eventually(all_empty)


def _places(run, topic, offsets):
    partitions = range(patiently(run.cluster.topic, topic).partitions)
    return [TopicPartition(topic, *each) for each in patiently(offsets, topic, partitions).items()]


def _done(futures):
    return [future.result() for future in futures.values()]

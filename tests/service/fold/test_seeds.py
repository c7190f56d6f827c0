from congruo.sketch.history import History
from congruo_schemas.changelog import FORGOTTEN_KEY, HISTORY_PREFIX
from tests.support.deployment import eventually
from tests.support.events import event


def test_only_one_seed_ever_writes_to_a_changelog(deployment):
    """Even where each worker's own partitions hold nothing yet to tell it so."""
    workers = [deployment.worker(seed, False, seed=seed) for seed in ("one", "two")]

    def both_object():
        return all(b"different seeds" in worker.log.read_bytes() for worker in workers)

    eventually(both_object, 120)
    assert not any(worker.is_ready() for worker in workers)
    workers[1].stop()
    producer = deployment.producer()
    producer.produce(deployment.names.points, event("insert", point=[1, 2]), "a", partition=3)
    producer.flush()
    assert deployment.client().sign("a").count == 1

    stranger = deployment.worker("two", False, seed="two", roles="jobs")
    assert stranger.process.wait(120) == 2
    assert "set CONGRUO_SEED to the seed that made it" in stranger.log.read_text()


def test_another_seed_is_refused_whatever_compaction_has_left_at_the_changelogs_head(deployment):
    deployment.create_topics()
    producer, names = deployment.producer(), deployment.names
    head = {HISTORY_PREFIX + b"gone": History().encode(), b"gone": None, FORGOTTEN_KEY: b"0"}
    for key, value in head.items():
        producer.produce(names.sketches, value, key, partition=0)
    producer.produce(names.points, event("insert", point=[1, 2]), "a", partition=3)
    producer.flush()
    deployment.worker()
    assert deployment.client().sign("a").count == 1

    stranger = deployment.worker("stranger", False, seed="another", roles="jobs")
    assert stranger.process.wait(120) == 2
    assert "set CONGRUO_SEED to the seed that made it" in stranger.log.read_text()
    assert "joining its group" not in stranger.log.read_text()

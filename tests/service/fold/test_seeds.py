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

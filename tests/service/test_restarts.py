"""What the stages share can fail too, and the worker goes on."""

import congruo
from tests.support.deployment import eventually

# A file beside its state, named after one of these two, makes that one fail once.
FAILING = """
import os, pathlib
from congruo_service import worker
from congruo_service.cli.main import main
from congruo_service.sets.replays import Replays

def fail_if_asked(name):
    flag = pathlib.Path(os.environ["CONGRUO_STATE_DIR"]).with_name(name)
    if flag.exists():
        flag.unlink()
        raise RuntimeError(f"{name} failed")

topic_ids, lane = worker._topic_ids, Replays._lane
worker._topic_ids = lambda *given: fail_if_asked("check") or topic_ids(*given)
Replays._lane = lambda *given: fail_if_asked("reader") or lane(*given)
main()
"""
PARABOLA = [(k, k * k) for k in range(100)]


def test_a_failed_check_or_reader_is_logged_and_the_stages_start_again(deployment):
    worker, client = deployment.worker(program=("-c", FAILING)), deployment.client()
    for name in ("reader", "check"):
        worker.state_dir.with_name(name).touch()
    worker.wait_until(lambda: "after a failure: reader failed" in worker.log.read_text())
    assert "RuntimeError: check failed" in worker.log.read_text()
    client.insert("a", PARABOLA)
    assert client.sign("a").signature == congruo.sign(PARABOLA).signature
    eventually(worker.is_ready)
    worker.stop()
    assert worker.process.returncode == 0

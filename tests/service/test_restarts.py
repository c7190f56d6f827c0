"""What the stages share can fail too, and the worker goes on. If it ends, it says why."""

import signal
import socket

import pytest

import congruo
from tests.support.deployment import eventually

# A file beside its state, named after one of these three, makes that one fail once.
FAILING = """
import asyncio, os, pathlib
from congruo_service import worker
from congruo_service.cli.main import main
from congruo_service.queries.fetch_pieces import PieceFetcher

def fail_if_asked(name, kind=RuntimeError):
    flag = pathlib.Path(os.environ["CONGRUO_STATE_DIR"]).with_name(name)
    if flag.exists():
        flag.unlink()
        raise kind(f"{name} failed")

topic_ids, watch = worker._topic_ids, PieceFetcher.report_stalls
worker._topic_ids = lambda *given: fail_if_asked("check") or topic_ids(*given)
compatible = worker._check_compatibility
worker._check_compatibility = lambda context: (
    fail_if_asked("wait", asyncio.CancelledError) or compatible(context)
)
PieceFetcher.report_stalls = lambda *given: fail_if_asked("reader") or watch(*given)
main()
"""
PARABOLA = [(k, k * k) for k in range(100)]


def test_a_failed_check_or_reader_is_logged_and_the_stages_start_again(deployment):
    worker, client = deployment.worker(program=("-c", FAILING)), deployment.client()
    for name in ("wait", "reader", "check"):
        worker.state_dir.with_name(name).touch()
    worker.wait_until(lambda: "after a failure: reader failed" in worker.log.read_text())
    assert "RuntimeError: check failed" in worker.log.read_text()
    assert "CancelledError" in worker.log.read_text()
    client.insert("a", PARABOLA)
    assert client.sign("a").signature == congruo.sign(PARABOLA).signature
    eventually(worker.is_ready)
    worker.stop()
    assert worker.process.returncode == 0
    assert "stopping after SIGTERM" in worker.log.read_text()


@pytest.mark.parametrize(
    "number, status, cause",
    [(signal.SIGUSR1, 128 + signal.SIGUSR1, "after SIGUSR1"), (signal.SIGABRT, -6, "Aborted")],
)
def test_a_fatal_signal_is_logged_at_any_level(deployment, number, status, cause):
    worker = deployment.worker(roles="jobs", log_level="error")
    worker.process.send_signal(number)
    assert worker.process.wait(30) == status
    assert cause in worker.log.read_text()


def test_an_error_at_the_start_is_a_record_of_the_log(deployment):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        worker = deployment.worker(wait=False, http_port=taken.getsockname()[1], log_format="json")
        assert worker.process.wait(60) == 2
    assert '"message": "worker: ended by an error: cannot listen' in worker.log.read_text()

import json
import signal
import subprocess
import sys

import psutil
import pytest

from tests.support.data import ROOT
from tests.support.deployment import eventually, run_congruo
from tests.support.parts import SAMPLES


def test_send_and_ask(service, tmp_path):
    (tmp_path / "a.csv").write_text("0,0\n5,0\n0,10\n")
    (tmp_path / "b.csv").write_text("7,1\n10,5\n-1,7\n")
    (tmp_path / "bad.csv").write_text("1,1\n2,oops\n")

    def send(name, *files):
        return service.congruo("send", "--set", name, *(tmp_path / f for f in files)).returncode

    assert (send("cli-a", "a.csv"), send("cli-b", "b.csv", "b.csv")) == (0, 0)
    assert service.congruo("ask", "compare", "cli-a", "cli-b").returncode == 1
    service.congruo("send", tmp_path / "b.csv", "--set", "cli-b", "--replace")
    assert send("cli-b", "a.csv", "bad.csv") == 2
    answer = service.congruo("ask", "compare", "cli-a", "cli-b", "--json", "--kafka-linger-ms", "1")
    assert (answer.returncode, json.loads(answer.stdout)["motion"]["translation"]) == (
        0,
        ["7", "1"],
    )
    unknown = service.congruo("ask", "sign", "cli-c")
    assert (unknown.returncode, "unknown_set" in unknown.stderr) == (2, True)


def test_send_gives_each_part_its_own_set(service):
    room = SAMPLES / "room.obj"
    assert "--split gives a set for each" in service.congruo("send", room).stdout
    assert service.congruo("send", room, "--split").stdout.endswith("26 points of 4 sets\n")
    assert service.congruo("ask", "compare", f"{room}#chair1", f"{room}#chair2").returncode == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--http-host", "0.0.0.0"], "CONGRUO_HTTP_TOKEN"),
        (["--http-host", "0.0.0.0", "--http-token", "t"], "CONGRUO_ADVERTISED_URL"),
        (["--roles", "fold,juggle"], "no role 'juggle'"),
        (["--partitions", "none"], "CONGRUO_PARTITIONS"),
        (["--kafka-isolation-level=read_uncommitted"], "reserved"),
    ],
)
def test_a_worker_refuses_settings_that_cannot_work(deployment, flags, words):
    done = deployment.congruo("worker", *flags)
    assert (done.returncode, words in done.stderr) == (2, True)


def test_the_demo_prints_what_the_readme_shows():
    done = run_congruo("demo")
    assert done.returncode == 0, done.stderr
    assert f"```text{done.stdout}```" in (ROOT / "README.md").read_text()


def test_an_interrupted_demo_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    demo = subprocess.Popen(
        [sys.executable, "-m", "congruo_service", "demo"],
        # A run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        eventually(lambda: list(tmp_path.glob("congruo-demo-*/worker/state")))
        children = psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 130
    finally:
        demo.kill()
    assert len(children) >= 2
    assert not psutil.wait_procs(children, timeout=10)[1]
    assert not list(tmp_path.glob("congruo-demo-*"))

"""Faults of a worker's process and of its disk."""

import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from tests.faults.launcher import STEPS
from tests.faults.run import USUAL_WORKERS
from tests.support.catalog import catalog_process
from tests.support.damage import damage
from tests.support.deployment import eventually

_PRIVATELY = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
_DISK_BYTES = 4 * 1024 * 1024
_MOUNT = f'mount -t tmpfs -o size={_DISK_BYTES} small "$0"'


def kill_at_random(run):
    """It waits for nothing, so it also strikes workers that are starting or restoring."""
    name = run.rng.choice(sorted(run.workers))
    time.sleep(run.rng.uniform(0, 2))
    run.kill(name)
    run.start(name)


def kill_after(step, run):
    name = run.victim()
    run.spring_trap(name, step, signal.SIGKILL)
    run.kill(name)
    # A quick restart aborts its own transaction. Otherwise its peer must wait that out.
    if run.rng.random() < 0.3:
        run.await_answer()
    run.start(name)


def freeze(run):
    """It wakes in mid-commit, or anywhere, after another worker has folded past it."""
    name = run.victim()
    _freeze_until_replaced(run, name, run.rng.choice([None, *STEPS]))
    if run.rng.random() < 0.5:
        run.await_answer()
    run.signal(name, signal.SIGCONT)


def late_commit(run):
    """An old owner tries to commit over its successor's work, and is the last to write.

    It freezes before the broker knows of its transaction, so no timeout aborts that, and only the
    group's fence is in the way. Neither worker lives to write over the harm before a restore.
    """
    name = run.victim()
    others = sorted(set(run.workers) - {name})
    _freeze_until_replaced(run, name, "begin")
    # A late commit that held every changed row would only turn the clock back, and do no harm.
    run.traffic.add_set()
    run.await_answer()
    run.terminate(*others)
    run.spring_trap(name, "commit", signal.SIGKILL, wake=True)
    run.kill(name)
    run.start(name, *others)


def _freeze_until_replaced(run, name, step):
    if step:
        run.spring_trap(name, step, signal.SIGSTOP)
    run.signal(name, signal.SIGSTOP)
    eventually(lambda: run.owners() == set(run.workers) - {name}, 120)


def kill_catalog(run):
    worker = run.workers[run.victim()]
    time.sleep(run.rng.uniform(0, 2))
    eventually(lambda: catalog_process(worker)).kill()


def one_three_one(run):
    run.await_ready()
    run.terminate("second")
    run.await_ready()
    run.start("second", "third")
    run.await_ready()
    run.terminate("first", "third")
    run.await_answer()
    run.start("first")


def terminate(run):
    name = run.victim()
    run.terminate(name)
    assert run.owners() <= set(run.workers), "the worker did not leave its group"
    run.start(name)


def wiped_state(run):
    name = run.victim()
    state = run.workers[name].state_dir
    if run.rng.random() < 0.3:
        shutil.rmtree(state, ignore_errors=True)
        run.await_answer()
    run.kill(name)
    shutil.rmtree(state, ignore_errors=True)
    run.start(name)


def stale_state(run):
    """A backup is put back: its own, or its peer's, which also gives two workers one identity."""
    name, source = run.victim(), run.rng.choice(USUAL_WORKERS)
    state = run.workers[name].state_dir
    run.signal(source, signal.SIGSTOP)
    with suppress(shutil.Error):  # A file that goes while it is copied makes the backup torn too.
        shutil.copytree(run.workers[source].state_dir, state.with_name("backup"))
    run.signal(source, signal.SIGCONT)
    run.await_answer()
    run.kill(name)
    shutil.rmtree(state)
    state.with_name("backup").rename(state)
    run.start(name)


def damaged_state(run):
    name = run.victim()
    state = run.workers[name].state_dir
    run.kill(name)
    files = sorted(path for path in state.rglob("*") if path.is_file() and path.stat().st_size)
    for path in run.rng.sample(files, min(len(files), run.rng.randint(1, 3))):
        damage(path, run.rng)
    run.start(name)


def full_disk(run):
    """A small filesystem that only the worker sees or, where none can be made, a limit on files."""
    run.await_ready()
    state = run.deployment.folder / "cramped" / "state"
    state.mkdir(parents=True, exist_ok=True)
    command = [*_PRIVATELY, f'{_MOUNT} && exec "$@"', str(state), sys.executable]
    mounted = ("-c", f"import os, sys; os.execvp('unshare', {command!r} + sys.argv[1:])")
    run.start("cramped", prelude=mounted if _can_mount(state) else ())
    run.await_ready()
    pid = run.workers["cramped"].process.pid
    with _filled(pid, state) if _can_mount(state) else _limited(pid, run.tally):
        # A rebalance makes the worker write, even if its rows were all in memory.
        run.terminate("second")
        run.await_problem("free space", of="cramped")
        run.start("second")
    run.await_ready()
    run.terminate("cramped")


@contextmanager
def _filled(pid, folder):
    """Keeps filling it, since a worker that drops its copy frees some space."""
    filler, done = Path(f"/proc/{pid}/root{folder}/filler"), threading.Event()
    assert shutil.disk_usage(filler.parent).total == _DISK_BYTES, "this is not the small disk"

    def fill():
        with filler.open("wb", buffering=0) as file:
            while not done.wait(0.001):
                with suppress(OSError):
                    file.write(bytes(_DISK_BYTES))

    thread = threading.Thread(target=fill)
    thread.start()
    try:
        eventually(lambda: not shutil.disk_usage(filler.parent).free)
        yield
    finally:
        done.set()
        thread.join()
        filler.unlink(missing_ok=True)


@contextmanager
def _limited(pid, tally):
    tally["full disks that were a limit on files"] += 1
    usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, usual[1]))
    yield
    resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)


@cache
def _can_mount(folder):
    with suppress(OSError):
        return not subprocess.run([*_PRIVATELY, _MOUNT, folder], capture_output=True).returncode
    return False


def another_seed(run):
    run.start("stranger", seed="another")
    stranger = run.workers.pop("stranger")
    assert stranger.process.wait(120) == 2
    assert "set CONGRUO_SEED" in stranger.failure("ended").message

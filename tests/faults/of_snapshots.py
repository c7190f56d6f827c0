"""Faults of snapshots, and a log that expires under them."""

import signal
import time

from congruo_service.snapshots.chunks import chunk_key
from tests.faults.expected import require
from tests.support.deployment import eventually, patiently
from tests.support.snapshots import (
    counted,
    expire,
    get_points,
    live_records,
    manifests,
    safe_offsets,
)


def log_expired(run):
    """Under traffic, up to the very offsets that the workers say may expire."""
    run.await_ready()
    safe = eventually(lambda: safe_offsets(run.deployment), 120)
    run.audit.expired |= safe
    expire(run.deployment, safe)


def kill_in_snapshot(step, run):
    """Sets grow in every partition, so that this worker comes to write and to merge runs."""
    name = run.victim()
    growing = {p: run.traffic.add_large_set(p) for p in range(run.traffic.partitions)}
    due = [time.monotonic()]

    def grow():
        if time.monotonic() > due[0] + 2.5:
            due[0] = time.monotonic()
            for partition, each in growing.items():
                run.traffic.add_points(each, partition, 10)

    # A new set has no runs, so the first chunk after its signature belongs to a merge.
    if run.rng.random() < 0.5:
        eventually(lambda: all(manifests(run.deployment, each) for each in growing.values()), 120)
    run.spring_trap(name, step, signal.SIGKILL, meanwhile=grow)
    run.kill(name)
    run.start(name)
    if run.rng.random() < 0.5:
        log_expired(run)


def chunk_repeated(run):
    name, chunk, points = _saved_set(run)
    _replace(run, chunk, chunk.value())
    _require_points(run, name, points)


def chunk_lost(run):
    """While the log still has the set's events, so its snapshot is made again."""
    name, chunk, points = _saved_set(run)
    _replace(run, chunk, None)
    _require_points(run, name, points)


def chunk_delayed(run):
    """It is missing after the log has expired, and turns up later."""
    name, chunk, points = _saved_set(run)
    (last,) = (logged.offset for logged in run.traffic.events[name])
    eventually(lambda: safe_offsets(run.deployment).get(0, 0) > last, 180)
    log_expired(run)
    _replace(run, chunk, None)
    found = _points(run, name)
    require(found == "history_truncated", f"without its chunk, {name} gave {found}")
    _write(run, chunk, chunk.value())
    _require_points(run, name, points)
    # A worker that signed it meanwhile has published the error.
    run.traffic.add_points(name, 0, 1)


def _saved_set(run):
    """Its name, its one chunk, and its points."""
    run.await_ready()
    name = run.traffic.add_large_set(0)

    def complete():
        return [each for each in manifests(run.deployment, name) if each.is_complete]

    (manifest,) = eventually(complete, 120)
    eventually(lambda: name in patiently(run.deployment.signatures), 120)
    chunk = live_records(run.deployment, run.names.snapshots)[chunk_key(manifest.runs[0], 0)]
    return name, chunk, counted(run.traffic.events[name][0].points)


def _replace(run, chunk, value):
    """Returns once compaction has removed the chunk from the offset that its manifest names."""
    topic, deployment = run.names.snapshots, run.deployment
    deployment.configure(topic, {"segment.ms": "200", "min.cleanable.dirty.ratio": "0.0"})

    def is_gone():
        # Each write may close the segment, which the cleaner waits for.
        _write(run, chunk, value)
        held = {(each.partition(), each.offset()) for each in deployment.records(topic)}
        return (chunk.partition(), chunk.offset()) not in held

    eventually(is_gone, 120)
    deployment.configure(topic, {"segment.ms": "604800000"})


def _write(run, chunk, value):
    producer = run.deployment.producer()
    producer.produce(chunk.topic(), value, chunk.key(), chunk.partition())
    assert not producer.flush(120)


def _points(run, name):
    worker = run.workers[run.victim()]
    return eventually(lambda: (found := get_points(worker, name)) != "unavailable" and found, 120)


def _require_points(run, name, expected):
    found = _points(run, name)
    require(found == expected, f"{name} gave {found}")

"""A seeded stream of events and requests, and a record of what the broker acknowledged.

That record comes from the producers' receipts alone, never from the workers. Sets come in
pairs, the second a turned copy of the first, so that comparisons end both ways.
"""

import itertools
import json
import logging
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from congruo.sketch.clears import CLOCK_MARGIN_MS
from congruo_schemas.changes import home_partition
from tests.support.events import event

STEADY = "steady"
"""A set that is spread, never cleared and never at rest, so every fold always has work."""

QUIET = logging.Logger("a producer that outlasts outages", logging.CRITICAL + 1)

_TICK_SECONDS = 0.025
_REQUESTS_A_TICK = 0.1


class Logged(NamedTuple):
    partition: int
    offset: int
    op: str
    """Or "bad", for a record that belongs in the dead letters."""
    points: list


class Asked(NamedTuple):
    request: dict
    floor: dict
    """For each partition, the offset after the last event acknowledged before it was sent."""


@dataclass
class _Pair:
    name: str
    size: int
    home: int | None
    """Its partition, unless it is spread."""
    clears: bool
    held: list = field(default_factory=list)

    @property
    def names(self):
        return self.name, f"{self.name} turned"


class Traffic:
    def __init__(self, deployment, rng, partitions):
        self.partitions = self.homes = partitions
        self.events, self.asked, self.failures = defaultdict(list), {}, []
        self.earlier_ats = []
        self.others = []
        """Each is called at every tick, to send events of its own."""
        self._names, self._rng = deployment.names, rng
        self._producer = deployment.producer(
            enable_idempotence=True,
            # With more in flight, a receipt after a change of leader may lack its offset.
            max_in_flight=1,
            message_timeout_ms=0,
            reconnect_backoff_max_ms=500,
            topic_metadata_refresh_interval_ms=1000,
            allow_auto_create_topics=False,
            logger=QUIET,
        )
        self._pairs = [
            _Pair(STEADY, 300, None, clears=False),
            _Pair('keyed/"large"', 120, 0, clears=False),
            _Pair("spread\n部品", 250, None, clears=True),
            _Pair("small", 6, 1, clears=True),
        ]
        self.paired = [name for pair in self._pairs for name in pair.names]
        """These are never left empty, and have points at every earlier `at`."""
        self.sets = list(self.paired)
        self._active = self._pairs
        self._acknowledged = {}
        self._ids = itertools.count()
        # A broker forgets a producer whose timestamps are a day old, and takes its retries twice.
        self._clock = itertools.count(time.time_ns() // 1_000_000)
        self._lock, self._stopping = threading.RLock(), threading.Event()
        with self.paused():
            for pair in self._pairs:
                self._refill(pair)
        self._thread = threading.Thread(target=self._flow, daemon=True)
        self._flush()
        self._thread.start()

    def halt(self):
        """Ends the stream. Requests can still be sent."""
        self._stopping.set()
        self._thread.join()

    def close(self):
        self.halt()
        self._producer.purge()
        self._producer.poll(0)

    @contextmanager
    def paused(self):
        """Nothing flows meanwhile, and all that was sent is in the expected sets."""
        with self._lock:
            self._flush()
            yield

    def rest_some(self):
        """A later change would hide a signature that was left stale, so some sets get none."""
        with self._lock:
            self._active = [p for p in self._pairs if p.name == STEADY or self._rng.random() < 0.6]

    def add_set(self):
        """A new set with a point in every partition, which then never changes."""
        name = f"new {len(self.sets)}"
        # Each has a shape of its own, and so far from the others that no near class is in doubt.
        height = 1000 * len(self.sets)
        with self._lock:
            for partition in range(self.partitions):
                self.send(name, partition, "insert", [(partition * height, height)])
            self._flush()
            self.sets.append(name)

    def home_of(self, name):
        return home_partition(name, self.homes)

    def add_large_set(self, partition, kind="large"):
        """A new set in one partition, too large for its row. Returns its name."""
        with self._lock:
            name = f"{kind} {len(self.sets)}"
            self.add_points(name, partition, 80)
            self.sets.append(name)
            return name

    def add_points(self, name, partition, count):
        with self._lock:
            rng = self._rng
            self.send(name, partition, "insert", [(rng.randrange(10**6), k) for k in range(count)])
            self._flush()

    def grow(self, partitions):
        """Whether the producer has learnt of the added partitions, and so begun to use them."""
        with self._lock:
            topic = self._names.points
            known = len(self._producer.list_topics(topic, 10).topics[topic].partitions)
            if known > self.partitions:
                # The new partitions lack the last clear, so their points must be plainly later.
                self._clock = itertools.count(next(self._clock) + CLOCK_MARGIN_MS)
                self.partitions = known
            return known >= partitions

    def clear(self, names, is_long_ago=False):
        """The copies of a clear share a timestamp, and all that follows has a later one.

        A set is usually forgotten only once its clear is older than clocks may differ by. To stand
        for that wait, a clear can be dated back.
        """
        with self._lock:
            timestamp = next(self._clock) - is_long_ago * CLOCK_MARGIN_MS
            for name, partition in itertools.product(names, range(self.partitions)):
                self.send(name, partition, "clear", timestamp=timestamp)

    def send(self, name, partition, op, points=(), value=None, timestamp=None):
        def delivered(error, record):
            if error:
                self.failures.append(error)
            else:
                self.note(name, Logged(partition, record.offset(), op, points))

        value = value or (event(op) if op == "clear" else event(op, points=points))
        with self._lock:
            timestamp = timestamp or next(self._clock)
            place = {"partition": partition, "timestamp": timestamp, "on_delivery": delivered}
            self._producer.produce(self._names.points, value, name, **place)

    def note(self, name, logged):
        with self._lock:
            self.events[name].append(logged)
            known = self._acknowledged.get(logged.partition, 0)
            self._acknowledged[logged.partition] = max(known, logged.offset + 1)

    def ask(self, producer=None, partition=-1, **fields):
        """Sends a request, and returns its id."""
        with self._lock:
            request = {"id": f"r{next(self._ids)}", **fields}
            self.asked[request["id"]] = Asked(request, dict(self._acknowledged))
            sink = self._producer if producer is None else producer
            sink.produce(self._names.requests, json.dumps(request), request["id"], partition)
            sink.poll(0)
            return request["id"]

    def _flush(self):
        assert not self._producer.flush(120), "the broker does not take the events"

    def _flow(self):
        try:
            while not self._stopping.wait(_TICK_SECONDS):
                with self._lock:
                    self._change(self._rng.choice(self._active))
                    for other in self.others:
                        other()
                    if self._rng.random() < _REQUESTS_A_TICK:
                        self._question()
                    self._producer.poll(0)
        except Exception as error:
            self.failures.append(error)

    def _change(self, pair):
        rng, draw = self._rng, self._rng.random()
        if draw < 0.02:
            self.send(pair.name, self._place(pair), "bad", value=b'{"op":"insert","point":[1]}')
        elif draw < 0.04 and pair.clears:
            pair.held = []
            self.clear(pair.names)
            self._refill(pair)
        elif len(pair.held) > pair.size * rng.uniform(0.7, 1.3):
            # From the partition of its insert, so that no snapshot can see the delete alone.
            point, partition = pair.held.pop(rng.randrange(len(pair.held)))
            self._send_both(pair, partition, "delete", [point])
        else:
            self._insert(pair, self._place(pair), 1)

    def _refill(self, pair):
        homes = range(self.partitions) if pair.home is None else [pair.home]
        for partition in homes:
            self._insert(pair, partition, pair.size // len(homes))

    def _insert(self, pair, partition, count):
        points = [(self._rng.randrange(10**6), self._rng.randrange(10**6)) for _ in range(count)]
        pair.held += [(point, partition) for point in points]
        self._send_both(pair, partition, "insert", points)

    def _send_both(self, pair, partition, op, points):
        self.send(pair.names[0], partition, op, points)
        self.send(pair.names[1], partition, op, [(7 - y, x - 3) for x, y in points])

    def _place(self, pair):
        return self._rng.randrange(self.partitions) if pair.home is None else pair.home

    def _question(self):
        rng, sets = self._rng, self.paired
        then = (
            {"at": rng.choice(self.earlier_ats)} if self.earlier_ats and rng.random() < 0.2 else {}
        )
        if rng.random() < 0.5:
            self.ask(type="sign", set=rng.choice(sets), **then)
        else:
            a, b = rng.choice(self._pairs).names if rng.random() < 0.8 else rng.sample(sets, 2)
            self.ask(type="compare", a=a, b=b, **then)

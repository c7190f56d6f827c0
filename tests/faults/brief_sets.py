"""Sets that are emptied, and whose ids are used again before, while or after they are forgotten."""

import time
from itertools import count

FORGET_SECONDS = 1

_SIZES = (4, 5, 80)
_REST_SECONDS = (0.5, 3)
"""Half of the emptied sets rest five times as long, so that a slow machine forgets some too."""


class BriefSets:
    def __init__(self, traffic, rng):
        self._traffic, self._rng = traffic, rng
        # Two in each home, so that every worker has some to forget.
        homes = {}
        for name in (f"brief {number}" for number in count()):
            homes.setdefault(traffic.home_of(name), []).append(name)
            if sum(len(names) > 1 for names in homes.values()) == traffic.homes:
                break
        self._held = {name: [] for names in homes.values() for name in names[:2]}
        self._due = dict.fromkeys(self._held, 0)
        with traffic.paused():
            self._change()
            traffic.sets += self._held
        traffic.others.append(self._change)

    def _change(self):
        rng, traffic, now = self._rng, self._traffic, time.monotonic()
        for name, held in self._held.items():
            if now < self._due[name]:
                continue
            stretch = rng.choice([1, 5]) if held else 1
            self._due[name] = now + stretch * rng.uniform(*_REST_SECONDS)
            if not held:
                for partition in rng.sample(range(traffic.partitions), 2):
                    size = rng.choice(_SIZES)
                    points = [(rng.randrange(10**6), rng.randrange(10**6)) for _ in range(size)]
                    held.append((partition, points))
                    traffic.send(name, partition, "insert", points)
                continue
            if rng.random() < 0.5:
                traffic.clear([name], is_long_ago=True)
            else:
                for partition, points in held:
                    traffic.send(name, partition, "delete", points)
            held.clear()

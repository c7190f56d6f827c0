"""Holds the near classes to the expected sets: every record, and the classes as they end."""

import json
from contextlib import suppress
from fractions import Fraction
from http.client import HTTPException

import congruo
from tests.faults.expected import Expected, WrongAnswer, offsets, require
from tests.faults.near_traffic import TOLERANCE
from tests.support import near
from tests.support.deployment import eventually


class NearAudit:
    def __init__(self, deployment, workers, traffic, tally):
        self._deployment, self._workers = deployment, workers
        self._expected, self._tally = Expected(traffic.events), tally
        self._checked = set()

    def everything(self, names):
        """With the traffic paused."""
        sets = {name: self._points(name, None) for name in names}
        try:
            eventually(lambda: not self._fault(sets), 90, lambda: self._fault(sets))
        except AssertionError as stale:
            raise WrongAnswer(*stale.args) from None
        self._tally["near classes checked"] += len(_shapes(sets))
        self._check_records(self._records())

    def _fault(self, sets):
        found = near.latest(self._records())
        for name, points in sets.items():
            outcome = found.get(name)
            if isinstance(outcome, dict):
                if sorted(self._points(name, offsets(outcome["at"]))) != sorted(points):
                    return f"{name} is as it was: {outcome}"
            elif points or outcome not in ("empty", None):
                return f"{name} has {outcome}"
        classes = {name: sorted(members) for name, members in near.groups(found).items()}
        # A class that was founded twice shows here, and a set in two classes in the listing.
        if sorted(classes.values()) != _shapes(sets):
            return f"the topic has {classes}, not {_shapes(sets)}"
        expected = {name: (len(members),) * 2 + (members,) for name, members in classes.items()}
        if (held := self._held()) != expected:
            return f"the workers hold {held}, not {expected}"
        return None

    def _held(self):
        """Each class's size as listed, its size on its page, and its members."""
        worker = next(iter(self._workers.values()))
        with suppress(OSError, HTTPException, KeyError):
            listed, held = json.loads(worker.get("/classes?near=true&limit=1000")[1]), {}
            for each in listed["classes"]:
                page = json.loads(worker.get(f"/classes/{each['signature']}")[1])
                held[each["signature"]] = each["size"], page["size"], page["sets"]
            return held

    def _check_records(self, records):
        members = [json.loads(record.value()) for record in records if record.value()]
        representatives = {}
        for member in members:
            if member["set"] == member["founder"]:
                representatives.setdefault(member["class"], []).append(member)
        for member in members:
            if (key := json.dumps(member)) not in self._checked:
                self._checked.add(key)
                require(member["class"] in representatives, f"nobody founded {member}")
                self._check(member, representatives[member["class"]][0])

    def _check(self, member, founding):
        stored, points = (self._points(m["set"], offsets(m["at"])) for m in (founding, member))
        try:
            exact = [(tuple(map(Fraction, point)), None) for point in stored]
            near.check_motion(member, exact, points, TOLERANCE)
        except (AssertionError, TypeError):
            raise WrongAnswer(f"the motion of {member} is wrong") from None
        self._tally["right near members"] += 1

    def _points(self, name, at):
        return list(self._expected.contents(name, at)[0].elements())

    def _records(self):
        return self._deployment.records(self._deployment.names.near_classes)


def _shapes(sets):
    groups = []
    for name in sorted(name for name in sets if sets[name]):
        for group in groups:
            first, points = sets[group[0]], sets[name]
            if len(first) == len(points) and congruo.compare(first, points, tolerance=TOLERANCE):
                group.append(name)
                break
        else:
            groups.append([name])
    return groups

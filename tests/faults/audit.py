"""Holds the output topics to the expected sets, with the library as the judge of each answer."""

import json
from functools import partial

import congruo
from congruo_service.kafka.tail import Tail
from tests.faults.audit_catalog import CatalogAudit
from tests.faults.expected import Expected, WrongAnswer, moves_onto, offsets, require
from tests.support.deployment import eventually
from tests.support.snapshots import safe_offsets, traces


class Audit:
    def __init__(self, deployment, traffic, tally, catalog_workers=None):
        self._deployment, self._traffic, self._tally = deployment, traffic, tally
        self._results = Tail(deployment.cluster, [deployment.names.results], from_start=True)
        self._expected, self._catalog = Expected(traffic.events), None
        if catalog_workers is not None:
            self._catalog = CatalogAudit(deployment, catalog_workers, self._expected, tally)
        self.near = None
        self._unchecked, self._signed_at = [], {}
        self.expired = {}
        """For each partition, the offset before which the log has been deleted."""
        self.answers = {}
        """The first result of each request."""

    def close(self):
        self._results.close()
        if self._catalog:
            self._catalog.close()

    def everything(self):
        with self._traffic.paused():
            assert not self._traffic.failures, self._traffic.failures
            self.await_answers(*self._traffic.sets)
            eventually(lambda: not self.unanswered(), 120, lambda: f"{self.unanswered()} are lost")
            while self._unchecked:
                self._check(self._unchecked.pop(0))
            self._check_dead_letters()
            held = [name for name in self._traffic.sets if self._expected.contents(name, None)[0]]
            expected = {name: self._expected.signature(name, None) for name in held}
            signed = self._deployment.signature_texts
            eventually(lambda: signed() == expected, 120, lambda: _stale(signed(), expected))
            if (seen := signed("read_uncommitted")) != expected:
                raise WrongAnswer(f"with aborted records, {_stale(seen, expected)}")
            self._tally["signatures checked"] += len(expected)
            if self._catalog:
                self._catalog.everything(expected)
            if self.near:
                self.near.everything(self._traffic.sets)
            self._check_forgotten(set(self._traffic.sets) - set(held))
            self.margin()

    def margin(self):
        """No event may be called safe before its set's signature or tombstone counts it."""
        with self._traffic.paused():
            events = {name: list(logged) for name, logged in self._traffic.events.items()}
        safe = safe_offsets(self._deployment)
        # What was once published stays saved, even if the topic has since been deleted.
        records = self._deployment.records(self._deployment.names.signatures)
        self._signed_at |= {record.key().decode(): record for record in records}
        for name, logged in events.items():
            record = self._signed_at.get(name)
            at = offsets(json.loads(dict(record.headers())["at"])) if record is not None else {}
            for partition, offset, _, _ in logged:
                is_early = at.get(partition, 0) <= offset < safe.get(partition, 0)
                require(not is_early, f"{safe} may expire, but {name} is saved only up to {at}")
        self._tally["margins checked"] += bool(safe)

    def await_answers(self, *names):
        """Asks for these sets' signatures until the workers are in a state to give them."""
        asked = {name: self._traffic.ask(type="sign", set=name) for name in names}

        def answered():
            unanswered = self.unanswered()
            for name, request in list(asked.items()):
                if request in unanswered:
                    continue
                del asked[name]
                if _code(self.answers[request]) == "unavailable":
                    asked[name] = self._traffic.ask(type="sign", set=name)
            return not asked

        eventually(answered, 180, lambda: f"no answer for {list(asked)}")

    def unanswered(self):
        while records := self._results.poll(0.02):
            for result in (json.loads(record.value()) for record in records):
                self._tally["repeated results"] += result["id"] in self.answers
                self.answers.setdefault(result["id"], result)
                self._unchecked.append(result)
        return set(self._traffic.asked) - set(self.answers)

    def _check(self, result):
        require(result["id"] in self._traffic.asked, f"an aborted request was answered: {result}")
        request, floor = self._traffic.asked[result["id"]]
        names = [request[key] for key in ("set", "a", "b") if key in request]
        if "at" in request:
            floor = offsets(request["at"])
        if code := _code(result):
            in_flight = any(
                logged.op == "clear" and logged.offset >= floor.get(logged.partition, 0)
                for name in names
                for logged in self._traffic.events[name]
            )
            # A rerun needs the log since its offsets and, across a clear, all that came before.
            is_gone = any(floor.get(p, 0) < start or in_flight for p, start in self.expired.items())
            allowed = {
                "unavailable": True,
                "partial_clear": in_flight,
                "unknown_set": self._may_be_forgotten(names[0], floor),
                "history_truncated": "at" in request and is_gone,
            }.get(code)
            require(allowed, f"{request} was refused: {result['error']}")
            self._tally[f"{code} results"] += 1
            return
        at = offsets(result["at"])
        require(all(at.get(p, 0) >= floor[p] for p in floor), f"{result} is before {floor}")
        require("at" not in request or at == floor, f"{result} is not at {floor}")
        rejected = sum(self._expected.contents(name, at)[1] for name in names)
        require(result["rejected_events"] == rejected, f"{result} should reject {rejected}")
        if request["type"] == "sign":
            expected = self._expected.signature(names[0], at)
            require(result["signature"] == expected, f"{result} should have {expected}")
        else:
            self._check_verdict(result, *(self._expected.contents(name, at)[0] for name in names))
        self._tally["right results"] += 1
        self._traffic.earlier_ats.append(result["at"])

    def _may_be_forgotten(self, name, floor):
        """A request that is answered again may find its set emptied since."""
        since = (it for it in self._traffic.events[name] if it.offset >= floor.get(it.partition, 0))
        was_emptied = any(logged.op in ("clear", "delete") for logged in since)
        is_empty = not self._expected.contents(name, floor)[0]
        return name not in self._traffic.paired and (is_empty or was_emptied)

    def _check_verdict(self, result, a, b):
        expected = congruo.compare(list(a.elements()), list(b.elements())).congruent
        require(result["congruent"] == expected, f"{result} should say {expected}")
        if expected and a:
            require(moves_onto(result["motion"], a, b), f"the motion of {result} is wrong")

    def _check_forgotten(self, names):
        left = partial(traces, self._deployment, names)
        eventually(lambda: not (names and left()), 120, lambda: f"empty sets have left {left()}")
        self._tally["forgotten sets checked"] += len(names)

    def _check_dead_letters(self):
        def letters():
            records = self._deployment.records(self._deployment.names.dead_letters)
            return sorted(
                tuple(int(headers[f"__streams.errors.{fact}"]) for fact in ("partition", "offset"))
                for headers in (dict(record.headers()) for record in records)
            )

        def lacking():
            return set(expected).difference(letters())

        logged_sets = self._traffic.events.values()
        expected = sorted(each[:2] for events in logged_sets for each in events if each.op == "bad")
        # A standby may have answered for events that no fold has committed yet.
        eventually(lambda: not lacking(), 120, lambda: f"the dead letters lack {lacking()}")
        require((found := letters()) == expected, f"the dead letters are {found}, not {expected}")


def _stale(found, expected):
    return f"these signatures are stale: {sorted(found.items() ^ expected.items())}"


def _code(result):
    return result["error"]["code"] if result["status"] == "error" else None

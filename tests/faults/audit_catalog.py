"""Holds the catalog's classes and matches to the expected sets."""

import json
from contextlib import suppress
from http.client import HTTPException

from congruo.protocol.signature import mirror_of
from congruo_service.kafka.tail import Tail
from tests.faults.expected import moves_onto, offsets, require
from tests.support.catalog import metric
from tests.support.deployment import eventually


class CatalogAudit:
    def __init__(self, deployment, workers, logged_sets, tally):
        self._workers, self._expected, self._tally = workers, logged_sets, tally
        self._matches = Tail(deployment.cluster, [deployment.names.matches], from_start=True)

    def close(self):
        self._matches.close()

    def everything(self, signatures):
        """With the traffic paused, and each set's signature as it then stands."""
        classes = {
            signature: sorted(name for name in signatures if signatures[name] == signature)
            for signature in signatures.values()
        }
        # The total shows a set that has stayed in a class which it should have left.
        expected = classes, len(signatures)
        eventually(
            lambda: self._held(classes) == expected,
            180,
            lambda: f"the catalog holds {self._held(classes)}, not {expected}",
        )
        self._tally["classes checked"] += len(classes)
        while records := self._matches.poll(0.1):
            for record in records:
                self._check(json.loads(record.value()))

    def _held(self, signatures):
        workers = list(self._workers.values())
        with suppress(OSError, HTTPException):
            pages = {each: json.loads(workers[0].get(f"/classes/{each}")[1]) for each in signatures}
            total = sum(metric(worker, "congruo_catalog_sets") for worker in workers)
            return {each: page.get("sets", page) for each, page in pages.items()}, total

    def _check(self, match):
        own, theirs = (
            (match[name], offsets(match[at]))
            for name, at in (("set", "at"), ("matches", "matches_at"))
        )
        signature = self._expected.signature(*own)
        partner = mirror_of(signature) if match["reflected"] else signature
        require(match["signature"] == signature, f"{match} should have {signature}")
        require(self._expected.signature(*theirs) == partner, f"{match} names another shape")
        points = (self._expected.contents(*each)[0] for each in (theirs, own))
        require(moves_onto(match["motion"], *points), f"the motion of {match} is wrong")
        self._tally["right matches"] += 1

"""`reference-points` on every footprint: its classes, and its processor time against `auto`'s."""

import time

import congruo
from congruo import grouping
from congruo.algebra.field import base_field
from congruo.protocol import driver
from congruo.protocol.options import Options
from tests.support.data import SHARED

FOOTPRINTS = SHARED / "data/footprints/footprints.jsonl"


def main():
    if not FOOTPRINTS.exists():
        print("skipped: needs ../shared/data/footprints")
        return
    seconds, classes = {}, {}
    for algorithm in ("auto", "reference-points"):
        start = time.process_time()
        sets = driver.survey(congruo.read(FOOTPRINTS), base_field())
        signed = grouping.sign_all(sets, Options(algorithm=algorithm))
        seconds[algorithm] = time.process_time() - start
        first = {}
        classes[algorithm] = [first.setdefault(each.signature, i) for i, each in enumerate(signed)]
        print(
            f"{algorithm}: {len(sets):,} sets, {len(first):,} classes, "
            f"{len({signature[:-1] for signature in first}):,} with mirror images",
            flush=True,
        )
    if classes["auto"] != classes["reference-points"]:
        raise SystemExit("the two algorithms disagree")
    print(f"the same classes, in {seconds['reference-points'] / seconds['auto']:.0f}× the time")

"""`congruo classes` on the footprints, beside an exact canonical form in plain Python.

Each is a whole process, from its start to its last line of output, and they must find the same
classes. Only the command also finds and certifies a motion for every set.
"""

import json
import tempfile

from congruo import native
from tests.bench import canonical_form, processes, report
from tests.support.data import SHARED

FOOTPRINTS = SHARED / "data" / "footprints" / "footprints.jsonl"


def main():
    if not FOOTPRINTS.exists():
        print("skipped: needs ../shared/data/footprints")
        return
    with tempfile.TemporaryDirectory() as folder:

        def both():
            ours = processes.congruo(folder, "classes", FOOTPRINTS)
            theirs = processes.python(folder, canonical_form.__file__, FOOTPRINTS)
            assert sorted(_classes_in(ours.output)) == sorted(json.loads(theirs.output))
            return ours, theirs

        print(f"{both()[0].output.splitlines()[-1]}, {native.name()}")
        ratios = []
        for _ in range(report.RUNS):
            ours, theirs = both()
            print(f"classes {ours.seconds:.2f} s, canonical form {theirs.seconds:.2f} s")
            ratios.append(theirs.seconds / ours.seconds)
    report.ratio("Classes of the footprints", "a canonical form in Python", ratios, at_least=5)


def _classes_in(output):
    classes = []
    for line in output.splitlines()[:-1]:
        if line.startswith("  "):
            classes[-1].append(line[2:].partition("  (")[0])
        elif not line.startswith("note:"):
            classes.append([])
    return classes

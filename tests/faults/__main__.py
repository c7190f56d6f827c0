"""The long fault run: `python -m tests.faults`. A failed run keeps its logs, and says where."""

import argparse
import random
import shutil
import tempfile
from collections import Counter
from pathlib import Path

from tests.faults import plan
from tests.faults.brokers import Brokers
from tests.faults.launcher import MUTANTS
from tests.faults.run import Run

parser = argparse.ArgumentParser(prog="python -m tests.faults", description=__doc__)
parser.add_argument("--faults", type=int, default=200, help="how many to inject")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--brokers", type=int, choices=(1, 3), default=3)
parser.add_argument("--catalog", action="store_true", help="run and audit the catalog too")
parser.add_argument("--near", action="store_true", help="and the near classes")
parser.add_argument("--only", nargs="+", choices=plan.KINDS, metavar="KIND", default=plan.KINDS)
parser.add_argument("--mutant", choices=MUTANTS, default="", help="a fault that the run must catch")
options = parser.parse_args()

kinds = plan.possible(options.only, options.brokers, options.catalog, options.near)
if not kinds:
    parser.error("faults of a leader need --brokers 3, and those of a stage --catalog or --near")
order = plan.shuffled(kinds, options.faults, random.Random(options.seed))
folder = Path(tempfile.mkdtemp(prefix="congruo-faults-"))
print(f"Seed {options.seed}; logs are in {folder}", flush=True)
with Brokers(folder, options.brokers) as brokers:
    brokers.start()
    with Run(
        brokers.address,
        folder,
        options.seed,
        brokers,
        options.mutant,
        options.catalog,
        options.near,
    ) as run:
        plan.inject(run, order)
shutil.rmtree(folder)
print(f"\nPassed {len(order)} faults with nothing lost, doubled or wrong.")
for counts in (Counter(order), run.tally):
    print("", *(f"{count:8,} {name}" for name, count in sorted(counts.items())), sep="\n")

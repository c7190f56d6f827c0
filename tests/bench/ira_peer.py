"""Runs in IRA's own environment. For each pair, prints the distance that it found, and its time."""

import json
import sys
import time

import ira_mod
import numpy as np

REACH = 1.8
"""IRA's `kmax_factor`."""

arrays, rows = np.load(sys.argv[1]), []
for k in range(len(arrays) // 2):
    sets = [(len(x), np.ones(len(x), int), x) for x in (arrays[f"a{k}"], arrays[f"b{k}"])]
    start = time.process_time()
    *_, distance = ira_mod.IRA().match(*sets[0], *sets[1], REACH)
    rows.append((float(distance), time.process_time() - start))
print(json.dumps(rows))

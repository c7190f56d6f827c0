"""Runs in a peer's environment: `tolerance_peer.py PEER CASES.npz` prints RMSDs and times."""

import json
import sys
import time
from importlib.metadata import version

import numpy as np


def with_rmsd():
    import rmsd

    def distance(a, b):
        atoms = np.full(len(a), 6)
        a, b = a - rmsd.centroid(a), b - rmsd.centroid(b)
        return rmsd.kabsch_rmsd(a, b[rmsd.reorder_inertia_hungarian(atoms, atoms, a, b)])

    return lambda a, b: lambda: distance(a, b)


def with_pymatgen():
    from pymatgen.analysis.molecule_matcher import HungarianOrderMatcher
    from pymatgen.core import Molecule

    def prepared(a, b):
        ours, theirs = (Molecule(["C"] * len(each), each) for each in (a, b))
        return lambda: HungarianOrderMatcher(ours).match(theirs)[3]

    return prepared


def main(peer, path):
    prepare, cases, rows = {"rmsd": with_rmsd, "pymatgen": with_pymatgen}[peer](), np.load(path), []
    for index in range(len(cases) // 2):
        call = prepare(cases[f"a{index}"], cases[f"b{index}"])
        start = time.process_time()
        try:
            distance = float(call())
        except (ValueError, ArithmeticError):
            distance = None
        rows.append((distance, time.process_time() - start))
    print(f"Ran {peer} {version(peer)}", file=sys.stderr)
    print(json.dumps(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])

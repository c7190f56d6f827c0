"""Runs in a peer's environment: `symmetry_peer.py PEER CASES.json` prints groups and CPU times."""

import json
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

NUMBERS = {"C": 6, "N": 7, "O": 8, "F": 9}


def with_sofi(points, labels, tolerance):
    import ira_mod

    kinds, sofi = np.array([NUMBERS[label] for label in labels]), ira_mod.SOFI()
    return lambda: sofi.compute(len(points), kinds, points, tolerance).pg


def with_pymatgen(points, labels, tolerance, motions=False):
    """Its motions are asked for only of clean sets: under noise their products may never end."""
    from pymatgen.core import Molecule
    from pymatgen.symmetry.analyzer import PointGroupAnalyzer

    molecule = Molecule(labels, points)

    def group():
        analyzer = PointGroupAnalyzer(molecule, tolerance)
        return (analyzer.get_pointgroup() if motions else analyzer).sch_symbol

    return group


PEERS = {
    "SOFI": with_sofi,
    "pymatgen": with_pymatgen,
    "pymatgen's motions": partial(with_pymatgen, motions=True),
}


def main(peer, path):
    prepare, rows = PEERS[peer], []
    for points, labels, tolerance in json.loads(Path(path).read_text()):
        call = prepare(np.array(points), labels, tolerance)
        start = time.process_time()
        try:
            group = str(call()).strip()
        except (ValueError, ArithmeticError):
            group = None
        rows.append((group, time.process_time() - start))
    print(json.dumps(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""From a motion that nearly fits two meshes, to one that is proved to.

Each vertex of either mesh is paired with the nearest of the other, and those pairs are fitted and
checked like any matching. So a "yes" is about the vertices as they were read, never welded ones.
"""

from dataclasses import replace

import numpy as np

from congruo.tolerance.budget import Budget
from congruo.tolerance.fit import Fit, least_largest
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Match, prove

_REFITS = 4


def proved(pair: Pair, fit: Fit, budget: Budget) -> Match | None:
    """The match's `matching` has a partner for each row of A, and may repeat or omit rows of B."""
    a, b = pair.a, pair.b
    for _ in range(_REFITS):
        budget.look_up(len(a) + len(b))
        forwards = b.sites.closest(fit.moved(a.points), a.kinds)[1]
        backwards = a.sites.closest((b.points - fit.shift) @ fit.rotation, b.kinds)[1]
        ours = a.subset(np.concatenate([np.arange(len(a)), a.sites.rows[backwards]]))
        rows = np.concatenate([b.sites.rows[forwards], np.arange(len(b))])
        theirs, before = b.subset(rows), fit.largest
        fit, _ = least_largest(ours.points, theirs.points, pair.limit, pair.slack, budget)
        paired = replace(pair, a=ours, b=theirs)
        if match := prove(Guess(paired, np.arange(len(rows)), fit), budget):
            return match._replace(matching=rows[: len(a)])
        if fit.largest >= before:
            break
    return None

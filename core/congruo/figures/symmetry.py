"""A figure's point group: the motions of its points that also take its faces onto its faces."""

from dataclasses import replace

from gmpy2 import mpq

from congruo.errors import Code, Error
from congruo.figures.decide import face_test
from congruo.figures.figure import Figure
from congruo.protocol.outcomes import Symmetry
from congruo.tolerance.arrays import Rational, as_float
from congruo.tolerance.pair import any_matching
from congruo.tolerance.symmetry.decide import decide

_FINER = (1, mpq(1, 4), mpq(1, 16), mpq(1, 256))


def symmetry(figure: Figure) -> Symmetry:
    """A file's own precision is narrowed, where its points lie too close for that."""
    for share in _FINER if figure.is_own_precision and figure.tolerance else ():
        try:
            return _largest(figure, share)
        except Error as error:
            if error.code is not Code.UNSUPPORTED:
                raise
    return _largest(figure, 0 if figure.is_own_precision else 1)


def _largest(figure: Figure, share: Rational) -> Symmetry:
    """An outline is tried as it stands, and without the vertices on its straight edges."""
    tolerance, found = mpq(figure.tolerance) * share, []
    for form in figure.forms:
        accepts = face_test(form, form) or any_matching
        found.append(decide(form.cloud, tolerance, figure.is_mesh, accepts))
    largest = max(found, key=lambda each: (not each.order, len(each.motions), each.best))
    return replace(largest, tolerance=as_float(tolerance))

"""Tells, exactly, whether one point set is a rigid copy of another, and by what motion."""

from congruo.algebra.motion import Motion
from congruo.api import classes, compare, diff, find, search, sign, symmetry
from congruo.errors import Code, Error
from congruo.native import name as kernel_name
from congruo.partial.outcomes import Change, Difference, Occurrence, Occurrences
from congruo.protocol.outcomes import Hit, Hits, Pose, ShapeClass, Signature, Symmetry, Verdict
from congruo.readers import read
from congruo.readers.memory.sources import Events, Points

__version__ = "0.1.0"

__all__ = [
    "Change",
    "Code",
    "Difference",
    "Error",
    "Events",
    "Hit",
    "Hits",
    "Motion",
    "Occurrence",
    "Occurrences",
    "Points",
    "Pose",
    "ShapeClass",
    "Signature",
    "Symmetry",
    "Verdict",
    "classes",
    "compare",
    "diff",
    "find",
    "kernel_name",
    "read",
    "search",
    "sign",
    "symmetry",
]

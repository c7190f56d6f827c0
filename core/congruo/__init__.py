"""Tells, exactly, whether one point set is a rigid copy of another, and by what motion."""

from congruo.algebra.motion import Motion
from congruo.api import classes, compare, search, sign, symmetry
from congruo.errors import Code, Error
from congruo.native import name as kernel_name
from congruo.protocol.outcomes import Hit, Hits, Pose, ShapeClass, Signature, Symmetry, Verdict
from congruo.readers import read
from congruo.readers.memory.sources import Events, Points

__version__ = "0.1.0"

__all__ = [
    "Code",
    "Error",
    "Events",
    "Hit",
    "Hits",
    "Motion",
    "Points",
    "Pose",
    "ShapeClass",
    "Signature",
    "Symmetry",
    "Verdict",
    "classes",
    "compare",
    "kernel_name",
    "read",
    "search",
    "sign",
    "symmetry",
]

"""Tells, exactly, whether one point set is a rigid copy of another, and by what motion."""

from congruo.algebra.motion import Motion
from congruo.errors import Code, Error
from congruo.native import name as kernel_name
from congruo.partial.outcomes import Change, Difference, Occurrence, Occurrences
from congruo.protocol.outcomes import Hit, Hits, Pose, ShapeClass, Signature, Symmetry, Verdict
from congruo.questions import QUESTIONS
from congruo.questions.classes import classes
from congruo.questions.compare import compare
from congruo.questions.diff import diff
from congruo.questions.find import find
from congruo.questions.search import search
from congruo.questions.sign import sign
from congruo.questions.symmetry import symmetry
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

# Every question has its function here. Those above are also named, for type checkers.
globals().update({name: question.function for name, question in QUESTIONS.items()})
__all__ += [name for name in QUESTIONS if name not in __all__]

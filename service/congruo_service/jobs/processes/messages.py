"""What a worker and its job's process tell each other, as pickles on a pipe.

The worker sends a `Job`. The child answers with a `Wanted` for each pass, to which the worker sends
`Points` and then None. The child's last word is an outcome, an `Error` or a `Fault`.
"""

import copyreg
import pickle
from collections.abc import Sequence
from typing import IO, Any, NamedTuple

from congruo.algebra.field import Field
from congruo.algorithms import Options, comparison, signing
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.live import Sketch

# Without what it has cached, some of which belongs to the kernel.
copyreg.pickle(Field, lambda field: (Field, (field.prime, field.key)))


class Job(NamedTuple):
    names: tuple[str, ...]
    """Two to compare, which may be the same, or one to sign."""
    sketches: dict[str, Sketch]
    options: Options


class Wanted(NamedTuple):
    names: list[str]


class Points(NamedTuple):
    name: str
    entries: bytes
    """As `runs.encode` gives them."""


class Fault(NamedTuple):
    traceback: str


def algorithm(sets: Sequence[SketchedSet], options: Options) -> Algorithm[Any]:
    return signing(sets[0], options) if len(sets) == 1 else comparison(sets[0], sets[1], options)


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()

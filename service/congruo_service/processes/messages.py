"""What a worker and its job's process tell each other, as pickles on a pipe.

The worker sends a `Start`. The child answers with a `Wanted` for each pass, to which the worker
sends `Points` and then None. The child's last word is an outcome, an `Error` or a `Fault`.
"""

import copyreg
import pickle
from collections.abc import Callable
from typing import IO, Any, NamedTuple

from congruo.algebra.field import Field
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet

# A field is pickled without its caches, some of which are the kernel's objects.
copyreg.pickle(Field, lambda field: (Field, (field.prime, field.key)))


class PipedSet(SketchedSet):
    """Stands in the process for a stored set, whose points the worker sends."""

    has_net_passes = True


class Start(NamedTuple):
    algorithm: Callable[..., Algorithm[Any]]
    sets: list[SketchedSet]
    """The algorithm's arguments. Two may be one object or share a name, so they go by index."""


class Call(NamedTuple):
    """In place of a `Start`, for work that reads no set."""

    work: Callable[[], object]


class Wanted(NamedTuple):
    places: list[int]


class Points(NamedTuple):
    place: int
    entries: bytes
    """As `runs.encode` gives them."""


class Fault(NamedTuple):
    traceback: str


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()

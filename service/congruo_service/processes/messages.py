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
from congruo.sketch.live import Sketch

# Without what it has cached, some of which belongs to the kernel.
copyreg.pickle(Field, lambda field: (Field, (field.prime, field.key)))


class Start(NamedTuple):
    algorithm: Callable[..., Algorithm[Any]]
    names: tuple[str, ...]
    """Of the sets that it takes. Two may be the same."""
    sketches: dict[str, Sketch]


class Wanted(NamedTuple):
    names: list[str]


class Points(NamedTuple):
    name: str
    entries: bytes
    """As `runs.encode` gives them."""


class Fault(NamedTuple):
    traceback: str


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()

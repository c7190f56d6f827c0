"""Work is counted, never timed, so that a question gets the same answer on any machine."""

from collections.abc import Callable

CALL = 100
"""What a small NumPy step costs. The unit is one look-up in a k-d tree."""


class Exhausted(Exception):
    """The search must stop, and has proved nothing."""


class Budget:
    def __init__(self, work: int, reserve: Callable[[], int] = int) -> None:
        """`reserve` is asked once, when the work runs out, how much more is allowed."""
        self._left = work
        self._reserve = reserve

    def spend(self, work: int) -> None:
        if self._left < 0:
            self._left += self._reserve()
            self._reserve = int
            if self._left < 0:
                raise Exhausted
        self._left -= work + CALL

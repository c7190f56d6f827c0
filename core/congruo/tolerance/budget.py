"""Work is counted, never timed, so that a question gets the same answer on any machine."""

from collections.abc import Callable

from congruo.protocol import interrupt

CALL = 100
"""What a small NumPy step costs. The unit is one look-up in a k-d tree."""
AMPLE_WORK = 10**9
"""For a proof whose work the number of points already bounds."""
_CROWD_PER_UNIT = 256


class Exhausted(Exception):
    """The search must stop, and has proved nothing."""


class Budget:
    def __init__(self, work: int, crowd: int = 1, reserve: Callable[[], int] = lambda: 0) -> None:
        """`crowd` is how many points a look-up may have to sift.

        `reserve` is asked once, when the work runs out, how much more is allowed.
        """
        self._left = work
        self._look_up_cost = 1 + crowd // _CROWD_PER_UNIT
        self._reserve = reserve

    def spend(self, work: int) -> None:
        """Raises `Exhausted` unless the work can be afforded."""
        interrupt.check()
        self._left -= work + CALL
        if self._left < 0:
            self._left += self._reserve()
            self._reserve = lambda: 0
            if self._left < 0:
                raise Exhausted

    def look_up(self, count: int) -> None:
        self.spend(count * self._look_up_cost)

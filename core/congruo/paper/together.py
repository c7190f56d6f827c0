"""Several tallies in one reading, so that a driver shows them each point once."""

from congruo.points.batch import Batch, entries
from congruo.protocol.passes import Tally


class Together:
    def __init__(self, *tallies: Tally) -> None:
        self._tallies = tallies

    def absorb(self, batch: Batch) -> None:
        unpacked = entries(batch)
        for tally in self._tallies:
            tally.absorb(unpacked)

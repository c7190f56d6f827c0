"""Lists every set of some of the signer's partitions, by asking the folds for their ids.

The changes topic alone would leave some sets out at the first start, when an output topic is new,
and when changes have been lost. The signer then treats each listed set as changed.
"""

from collections.abc import Collection

from congruo_schemas.changes import home_partition
from congruo_service.queries import fetch_pieces
from congruo_service.queries.router import Router
from congruo_service.runtime.retry import until_available

_PAGE_SETS = 5000


class Relisting:
    def __init__(self, router: Router, own: Collection[int], partitions: int) -> None:
        self.own = own
        self.is_over = not own
        self._router, self._partitions = router, partitions
        self._after = ""

    async def next_sets(self) -> list[str]:
        """The next page of ids, which may be empty. Calls must not overlap."""
        names = await until_available(
            lambda: fetch_pieces.set_ids(self._router, self._after, _PAGE_SETS)
        )
        self._after, self.is_over = max(names, default=""), len(names) < _PAGE_SETS
        return [name for name in names if home_partition(name, self._partitions) in self.own]

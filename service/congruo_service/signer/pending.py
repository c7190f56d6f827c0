"""Remembers, across commits, which sets have changed and are yet to be signed.

Most sets are signed before the next commit, so a set gets its row only if it still waits then.
"""

from collections import defaultdict

from congruo_service.signer.home import PENDING
from congruo_service.state.processor import ChangedRows
from congruo_service.state.store import Store

NO_OFFSET = -1
"""For a set that a relisting found, and no change announced."""


class PendingSets:
    def __init__(self, store: Store, rows: ChangedRows) -> None:
        self._store, self._rows = store, rows
        self._offsets: dict[int, dict[str, int]] = defaultdict(dict)
        """By partition and set: the offset of the first change that has not been signed."""
        self._saved: set[str] = set()
        self.unsaved: dict[str, int] = {}
        """The sets whose rows the next `save` writes, each with its partition."""

    def offsets(self, partition: int) -> dict[str, int]:
        return self._offsets[partition]

    def load(self, partition: int) -> None:
        """Takes over the sets that the partition's last owner left waiting."""
        for key, offset in self._store.scan(partition, PENDING):
            name = key.removeprefix(PENDING).decode()
            self._offsets[partition][name] = int(offset)
            self._saved.add(name)

    def add(self, partition: int, name: str, offset: int) -> None:
        offsets = self._offsets[partition]
        if name not in offsets or offset < offsets[name]:
            offsets[name] = offset
            self.unsaved[name] = partition

    def advance(self, partition: int, name: str, offset: int) -> None:
        """The set was signed, but has changed again. Its row may keep the earlier offset."""
        self._offsets[partition][name] = offset

    def remove(self, partition: int, name: str) -> None:
        self._offsets[partition].pop(name, None)
        self.unsaved.pop(name, None)
        if name in self._saved:
            self._saved.remove(name)
            self._rows.put(partition, PENDING + name.encode(), None)

    def save(self) -> None:
        for name, partition in self.unsaved.items():
            offset = self._offsets[partition][name]
            self._rows.put(partition, PENDING + name.encode(), b"%d" % offset)
        self._saved.update(self.unsaved)
        self.unsaved.clear()

"""How a topic is declared: what it is created with, and what its stage needs of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

TOMBSTONE_SECONDS = 7 * 24 * 3600
"""How long a reader may be away, and still hear of every key that was deleted."""


@dataclass(frozen=True)
class Need:
    setting: str
    value: str
    """A value that meets the need. The topic is created with it."""
    otherwise: str
    """What goes wrong with a value that does not meet it."""
    accepts: Callable[[str], bool]
    is_vital: bool = True
    """A worker refuses to run without it. Of any other need it only warns."""


def exactly(setting: str, value: str, otherwise: str, is_vital: bool = True) -> Need:
    return Need(setting, value, otherwise, lambda found: found == value, is_vital)


def at_least(setting: str, least: int, otherwise: str, is_vital: bool = True) -> Need:
    return Need(setting, str(least), otherwise, lambda found: int(found) >= least, is_vital)


@dataclass(frozen=True)
class Kind:
    needs: tuple[Need, ...]
    preferred: Mapping[str, str]
    """Settings to create it with, any of which is left out if the cluster forbids it."""

    def needing(self, *needs: Need) -> Self:
        return replace(self, needs=self.needs + needs)

    def preferring(self, settings: Mapping[str, object]) -> Self:
        added = {name: str(value) for name, value in settings.items()}
        return replace(self, preferred={**self.preferred, **added})


def log(if_compacted: str, is_vital: bool = True) -> Kind:
    """Every record counts, and retention may remove old ones."""
    return Kind((exactly("cleanup.policy", "delete", if_compacted, is_vital),), {})


COMPACTED = Kind(
    (exactly("cleanup.policy", "compact", "retention would delete records that still count"),),
    # Only closed segments are compacted, and a restore reads all the rest.
    {"segment.bytes": str(64 * 1024 * 1024)},
)
"""The last record of each key counts for ever."""

WITH_TOMBSTONES = COMPACTED.needing(
    at_least(
        "delete.retention.ms",
        TOMBSTONE_SECONDS * 1000,
        "a reader that is away for longer than that misses the deletion of a key",
        is_vital=False,
    )
)


@dataclass(frozen=True)
class TopicSpec:
    name: str
    kind: Kind
    stage: str | None = None
    """The one stage that creates and checks it. By default every worker does."""
    sized_like: str | None = None
    """It is created with as many partitions as that topic, not with CONGRUO_PARTITIONS."""
    grows: bool = False
    """It gains partitions when that topic does."""
    is_derived: bool = False
    """Whether the workers can build it again, so that `congruo reset` empties it."""
    if_records_lost: str = "stop the workers and run `congruo reset`"
    """For a compacted topic: the remedy once retention has removed records."""

    @property
    def config(self) -> dict[str, str]:
        return {need.setting: need.value for need in self.kind.needs} | dict(self.kind.preferred)

    @property
    def is_compacted(self) -> bool:
        return self.config["cleanup.policy"] == "compact"

"""What the stages of one worker share."""

from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import field as dataclass_field

from congruo.algebra.field import Field
from congruo_service.kafka.cluster import Cluster
from congruo_service.monitoring.health import Health
from congruo_service.queries.router import Router
from congruo_service.sets.reader import SetReader
from congruo_service.settings import Settings


@dataclass(frozen=True)
class Context:
    settings: Settings
    field: Field
    cluster: Cluster
    health: Health
    router: Router
    sets: SetReader
    measurements: dict[str, Callable[[], None]] = dataclass_field(default_factory=dict)
    """By stage. Each sets some gauges when Prometheus asks; it may block, and raise `Error`."""

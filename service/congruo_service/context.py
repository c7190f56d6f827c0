"""What the stages of one worker share."""

from dataclasses import dataclass
from dataclasses import field as dataclass_field

from aiohttp import ClientSession

from congruo.field import Field
from congruo_service.classes.desk import Desk
from congruo_service.health import Health
from congruo_service.kafka.cluster import Cluster
from congruo_service.settings import Settings
from congruo_service.shelf import Shelf


@dataclass(frozen=True)
class Context:
    settings: Settings
    field: Field
    cluster: Cluster
    health: Health
    shelf: Shelf
    url: str
    """Where other workers reach this one."""
    peers: ClientSession
    """For calls to other workers. It carries the token."""
    desk: Desk = dataclass_field(default_factory=Desk)

"""The command that copies an output to a topic for Kafka Connect's sinks."""

from functools import partial
from typing import Annotated

import typer

from congruo.errors import invalid, quote
from congruo.readers.extras import library
from congruo_service.bridge.names import check_topic_name
from congruo_service.bridge.settings import BridgeSettings
from congruo_service.cli.bridge import UNREAD_SETTINGS
from congruo_service.cli.setting_flags import with_settings
from congruo_service.kafka import topics
from congruo_service.kafka.names import Names
from congruo_service.monitoring import logs
from congruo_service.relay.tables import TABLES, Table


def relay(
    settings: BridgeSettings,
    output: Annotated[str, typer.Argument(metavar="|".join(TABLES), show_default=False)],
    topic: Annotated[str, typer.Argument(metavar="TOPIC", show_default=False)],
) -> None:
    """Copy an output to TOPIC as flat rows with a schema, for Kafka Connect's sinks."""
    if output not in TABLES:
        raise invalid(f"there is no output {quote(output)}; there are {', '.join(TABLES)}")
    check_topic_name(topic)
    names = Names(settings.prefix)
    if topic in (x.name for x in topics.specs(names)) or topic.startswith(names.bridge_changelogs):
        raise invalid(f"{topic} is one of Congruo's own topics; name another for the rows")
    if settings.schema_registry_url:
        for module in ("avro", "protobuf"):
            library(f"confluent_kafka.schema_registry.{module}", "registry")
    _run(settings, TABLES[output], topic)


COMMAND = with_settings(relay, without=UNREAD_SETTINGS | {"state_dir", "partitions"})


def _run(settings: BridgeSettings, table: Table, topic: str) -> None:
    from congruo_service import worker
    from congruo_service.relay import stage

    logs.configure(settings)
    # It stores nothing, and must not measure or check the state of a worker beside it.
    own = settings.model_copy(update={"state_dir": settings.state_dir / "relay"})
    source = table.source(Names(settings.prefix))
    worker.run_alone(own, "relay", source, partial(stage.run, settings, table, topic))

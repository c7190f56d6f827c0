"""The commands that run until they are stopped."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from congruo_service.cli import bridge, relay
from congruo_service.cli.demo import demo
from congruo_service.cli.setting_flags import with_settings
from congruo_service.local.broker import LocalBroker
from congruo_service.monitoring import logs
from congruo_service.settings import Settings
from congruo_service.text import printable

Port: TypeAlias = Annotated[int, typer.Option(min=0, max=65535, help="Kafka's port, on loopback.")]
Data: TypeAlias = Annotated[
    Path | None,
    typer.Option(help="Where Kafka keeps its topics.", show_default="congruo-state/broker-PORT"),
]


def register(app: typer.Typer) -> None:
    local_up = with_settings(up, without={"bootstrap_servers"})
    for command in (demo, local_up, broker, with_settings(worker), bridge.COMMAND, relay.COMMAND):
        app.command(rich_help_panel="With a broker")(command)


def broker(port: Port = 9092, data: Data = None) -> None:
    """Run a local Apache Kafka in the foreground. It needs neither Docker nor Java."""
    with LocalBroker(data or Path("congruo-state", f"broker-{port}"), port) as kafka:
        _announce(kafka)
        try:
            kafka.child.process.wait()
        except (KeyboardInterrupt, SystemExit):
            return
        raise kafka.child.failure("ended")


def worker(settings: Settings) -> None:
    """Run the service."""
    _run_worker(settings, lambda url: None)


def up(settings: Settings, port: Port = 9092, data: Data = None) -> None:
    """Run a local Apache Kafka and a worker together."""
    with LocalBroker(data or settings.state_dir / f"broker-{port}", port) as kafka:
        _announce(kafka)
        _run_worker(
            settings.model_copy(update={"bootstrap_servers": kafka.address}),
            lambda url: print(f"See the shapes at {url}/", file=sys.stderr),
        )


def _run_worker(settings: Settings, announce: Callable[[str], None]) -> None:
    from congruo_service.worker import run

    logs.configure(settings)
    run(settings, announce)


def _announce(kafka: LocalBroker) -> None:
    data = printable(str(kafka.data))
    print(f"Kafka is ready at {kafka.address}, with its data in {data}", file=sys.stderr)

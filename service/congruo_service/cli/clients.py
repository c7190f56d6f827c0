"""The commands that talk to a running service."""

import json as stdlib_json
from typing import Annotated

import typer

from congruo_service.cli import account, ask, backup, progress, show
from congruo_service.cli import options as opt
from congruo_service.cli.doctor import doctor
from congruo_service.cli.drop_requests import drop_requests
from congruo_service.cli.reading import Reader, with_reader
from congruo_service.cli.reset import reset
from congruo_service.cli.setting_flags import with_settings
from congruo_service.cli.watch import watch
from congruo_service.client import files as sending
from congruo_service.client.client import Client
from congruo_service.settings import ClientSettings
from congruo_service.text import counted


def register(app: typer.Typer) -> None:
    """A command has no flag for a setting that it would not read."""
    http = {"http_token", "worker_url"}
    creation = {"partitions", "replication_factor"}
    add = app.command(rich_help_panel="With a broker")
    add(with_settings(send, http))
    add(with_settings(watch, http))
    add(with_settings(doctor))
    add(with_settings(drop_requests, http | creation))
    add(with_settings(reset, http | creation))
    add(with_settings(backup.export, creation))
    app.command("import", rich_help_panel="With a broker")(with_settings(backup.import_, http))
    app.add_typer(ask.commands(http), name="ask", rich_help_panel="With a broker")


@with_reader
def send(
    settings: ClientSettings,
    reader: Reader,
    files: opt.Files,
    set: Annotated[str | None, typer.Option(metavar="ID", help="The set, if not the path.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Clear each set first.")] = False,
    json: opt.Json = False,
) -> None:
    """Send files to the points topic. If any is bad, nothing is sent."""
    sources = reader.files(files)
    with Client(settings) as client, progress.watching(sources):
        sizes = sending.send(client, sources, set, replace)
    if json:
        for name, size in sizes.items():
            print(stdlib_json.dumps({"set": name, "points": size}))
    else:
        for source in sources:
            if source.notes:
                show.line((f"{source.name}: {'; '.join(source.notes)}", "dim"))
        for note in account.advice(sources):
            show.note(note)
        sets = f"set {next(iter(sizes))}" if len(sizes) == 1 else counted(len(sizes), "set")
        show.line(f"sent {counted(sizes.total(), 'point')} of {sets}")

"""The commands that talk to a running service."""

import json as stdlib_json
from typing import Annotated, TypeAlias

import typer

from congruo.algorithms import DEFAULT_DELTA
from congruo.points import exact_json
from congruo_schemas.results import CompareResult, ErrorResult
from congruo_service.cli import account, progress, show, show_near
from congruo_service.cli import options as opt
from congruo_service.cli.doctor import doctor
from congruo_service.cli.drop_requests import drop_requests
from congruo_service.cli.reading import Reader, with_reader
from congruo_service.cli.reset import reset
from congruo_service.cli.setting_flags import with_settings
from congruo_service.cli.status import OF_VERDICT, TROUBLE
from congruo_service.cli.watch import watch
from congruo_service.client import files as sending
from congruo_service.client.client import DEFAULT_TIMEOUT, Client, new_request
from congruo_service.settings import ClientSettings

At: TypeAlias = Annotated[
    str | None, typer.Option(metavar="JSON", help="An earlier result's at, to ask as of then.")
]
Timeout: TypeAlias = Annotated[float, typer.Option(help="Seconds to wait for the result.")]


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
    ask = typer.Typer(no_args_is_help=True, help="Send a request, and wait for its result.")
    for command in (compare, sign):
        ask.command()(with_settings(command, http))
    ask.command("class")(with_settings(membership, http))
    app.add_typer(ask, name="ask", rich_help_panel="With a broker")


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
            show.line(("note: ", "bold yellow"), note)
        sets = f"set {next(iter(sizes))}" if len(sizes) == 1 else show.counted(len(sizes), "set")
        show.line(f"sent {show.counted(sizes.total(), 'point')} of {sets}")


def compare(
    settings: ClientSettings,
    a: str,
    b: str,
    reflect: opt.Reflect = False,
    algorithm: opt.AlgorithmName = "auto",
    delta: opt.Delta = DEFAULT_DELTA,
    tolerance: opt.Tolerance = None,
    at: At = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    json: opt.Json = False,
) -> None:
    """Is set B a rigid copy of set A, and by what motion?"""
    fields = {"type": "compare", "a": a, "b": b, "reflect": reflect, "tolerance": tolerance}
    _ask(settings, fields | {"algorithm": algorithm, "delta": delta}, at, timeout, json)


def sign(
    settings: ClientSettings,
    set: str,
    algorithm: opt.AlgorithmName = "auto",
    delta: opt.Delta = DEFAULT_DELTA,
    at: At = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    json: opt.Json = False,
) -> None:
    """Print a set's signature."""
    fields = {"type": "sign", "set": set, "algorithm": algorithm, "delta": delta}
    _ask(settings, fields, at, timeout, json)


def membership(
    settings: ClientSettings, set: str, timeout: Timeout = DEFAULT_TIMEOUT, json: opt.Json = False
) -> None:
    """Which exact class, and which near class, is a set in?"""
    with Client(settings) as client:
        found = client.membership(set, timeout=timeout)
    if json:
        show.records([found])
    else:
        show_near.membership(found)


def _ask(
    settings: ClientSettings, fields: dict[str, object], at: str | None, timeout: float, json: bool
) -> None:
    request = new_request(fields | {"at": None if at is None else exact_json.load(at.encode())})
    with Client(settings) as client:
        result = client.ask(request, timeout)
    if json:
        show.records([result])
    if isinstance(result, ErrorResult):
        show.problem(result.error.code, result.error.message)
        raise typer.Exit(TROUBLE)
    if isinstance(result, CompareResult):
        if not json:
            show.verdict(result)
        raise typer.Exit(OF_VERDICT[result.congruent])
    if not json:
        show.signature(result)

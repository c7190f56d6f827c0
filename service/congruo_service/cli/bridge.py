"""The command that turns a topic of the user's own into point events."""

from functools import partial
from typing import Annotated, Any

import typer

from congruo.errors import invalid
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.names import BridgeNames
from congruo_service.bridge.settings import BridgeSettings
from congruo_service.cli import show
from congruo_service.cli.setting_flags import with_settings
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.names import Names
from congruo_service.monitoring import logs
from congruo_service.text import counted

_DRY_RUN_RECORDS = 10
_SHOWN_CHARACTERS = 200
_OWN_SETTINGS = {
    "bootstrap_servers",
    "prefix",
    "partitions",
    "replication_factor",
    "state_dir",
    "http_host",
    "http_port",
    "log_level",
    "log_format",
}
UNREAD_SETTINGS = {
    name
    for name in BridgeSettings.model_fields
    if name not in _OWN_SETTINGS and not name.startswith("schema_registry_")
}


def _field(description: str, metavar: str = "FIELD") -> Any:
    return typer.Option(metavar=metavar, help=description)


def _switch(flag: str, description: str) -> Any:
    return typer.Option(flag, help=description)


def bridge(
    settings: BridgeSettings,
    topic: Annotated[str, typer.Argument(metavar="TOPIC", show_default=False)],
    by: Annotated[str | None, _field("Holds the set id; by default the record's key does.")] = None,
    columns: Annotated[str | None, _field("Hold a point's coordinates.", "X,Y[,Z]")] = None,
    geometry: Annotated[str | None, _field("Holds EWKB, WKT or GeoJSON.")] = None,
    label: Annotated[str | None, _field("Holds the points' label.")] = None,
    append: Annotated[bool, _switch("--append", "Each record inserts its points.")] = False,
    op: Annotated[str | None, _field("Says whether a record inserts or deletes them.")] = None,
    scale: Annotated[
        str | None, _field("The places of base64 decimals with no schema: 3, or x=3,y=2.", "N")
    ] = None,
    decimal_strings: Annotated[
        bool, _switch("--decimal-strings", "Strings are numbers, even those that may be base64.")
    ] = False,
    set_prefix: Annotated[str, _field("Starts every set id.", "P")] = "",
    plane: Annotated[bool, _switch("--plane", "Keep longitude and latitude as degrees.")] = False,
    srid: Annotated[
        int | None, _field("The coordinate system of rows that declare none, such as 4326.", "N")
    ] = None,
    sweep: Annotated[
        bool | None,
        _switch(
            "--sweep/--no-sweep",
            "Whether rows that table snapshots omit are gone. Alone, it says so once.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, _switch("--dry-run", "Only show what the first records, or a repair, would do.")
    ] = False,
    reset: Annotated[
        bool, _switch("--reset", "Delete the points that its rows have sent, and forget the topic.")
    ] = False,
    resync: Annotated[str | None, _field("Make this set equal to its rows again.", "SET")] = None,
) -> None:
    """Turn a topic of rows, such as Debezium's, into point events."""
    own = BridgeNames.of(Names(settings.prefix), topic)
    if reset and resync is not None:
        raise invalid("pass either --reset or --resync")
    axes = tuple(name.strip() for name in columns.split(",")) if columns else ()
    reading = by, axes, geometry, label, append, op, scale, decimal_strings, set_prefix, plane, srid
    if reset:
        if any(reading):
            raise invalid("--reset uses the stored flags, so leave out those for reading records")
        _reset(settings, topic, bool(sweep), dry_run)
    elif resync is not None:
        if any(reading) or sweep is not None:
            raise invalid("--resync sends the stored rows, so leave out the flags that read them")
        _resync(settings, topic, resync, dry_run)
    elif sweep is not None and not any(reading):
        _settle(settings, topic, sweep, dry_run)
    elif dry_run:
        _show_first_records(settings, topic, Flags(*reading, sweep))
    else:
        apart = settings.model_copy(update={"state_dir": settings.state_dir / own.folder})
        _run(apart, topic, Flags(*reading, sweep))


COMMAND = with_settings(bridge, without=UNREAD_SETTINGS)


def _run(settings: BridgeSettings, topic: str, flags: Flags) -> None:
    from congruo_service import worker
    from congruo_service.bridge import stage
    from congruo_service.bridge.formats.decoder import Decoder

    logs.configure(settings)
    worker.run_alone(
        settings, "bridge", topic, partial(stage.run, topic, flags, Decoder(settings, topic, flags))
    )


def _show_first_records(settings: BridgeSettings, topic: str, flags: Flags) -> None:
    from congruo_service.bridge.dry_run import outcomes
    from congruo_service.bridge.formats.decoder import Decoder

    decoder, shown = Decoder(settings, topic, flags), 0
    for record, events, letter in outcomes(
        Cluster(settings), topic, flags, decoder, _DRY_RUN_RECORDS
    ):
        shown += 1
        show.line((f"partition {record.partition()}, offset {record.offset()}", "bold"))
        for set_id, event in events:
            is_cut = len(event) > _SHOWN_CHARACTERS
            show.line(f"  {set_id}  {event[:_SHOWN_CHARACTERS]}{'…' * is_cut}")
        if letter:
            show.line(("  set aside", "red"), f": {letter.message}")
        elif not events:
            show.line("  no change")
    show.line(f"{counted(shown, 'record')} read; nothing was written")


def _reset(settings: BridgeSettings, topic: str, sweep: bool, dry_run: bool) -> None:
    from congruo_service.bridge.formats.decoder import Decoder
    from congruo_service.bridge.reset import reset

    rows, lost = reset(Cluster(settings), topic, Decoder(settings, topic), sweep, dry_run)
    if dry_run:
        show.line(f"would delete the points of {counted(rows, 'row')}; nothing was written")
    else:
        show.line(
            f"deleted the points of {counted(rows, 'row')}; a bridge will read {topic} afresh"
        )
    if lost:
        show.line(f"the topic will not give back {lost:,} of them")
    if not rows:
        show.line("points sent with --append or --op have no rows, so clear those sets first")


def _resync(settings: BridgeSettings, topic: str, name: str, dry_run: bool) -> None:
    from congruo_service.bridge.resync import resync

    rows = counted(resync(Cluster(settings), topic, name, dry_run), "row")
    show.line(f"{name} {'would hold' if dry_run else 'now holds'} the points of {rows}")


def _settle(settings: BridgeSettings, topic: str, sweep: bool, dry_run: bool) -> None:
    from congruo_service.bridge.settling import settle

    rows = counted(settle(Cluster(settings), topic, sweep, dry_run), "omitted row")
    verb = f"{'would' if dry_run else 'will'} {'delete' if sweep else 'keep'}"
    show.line(f"the next bridge {verb} {rows}")

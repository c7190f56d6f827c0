"""The commands that save a deployment's sets, and load them into another."""

import sys
import time
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo_schemas.backup import SavedSet, Totals
from congruo_service.backup.folder import Folder
from congruo_service.cli import options as opt
from congruo_service.cli import progress, show
from congruo_service.kafka.cluster import Cluster
from congruo_service.settings import ClientSettings
from congruo_service.text import counted

Directory: TypeAlias = Annotated[Path, typer.Argument(metavar="DIR", show_default=False)]
NoNear: TypeAlias = Annotated[bool, typer.Option("--no-near", help="Leave out the near classes.")]

_LOG_SECONDS = 10
_ERRORS_NAMED = 10


def export(
    settings: ClientSettings, directory: Directory, no_near: NoNear = False, json: opt.Json = False
) -> None:
    """Save a running deployment's sets and near classes in a directory."""
    from congruo_service.backup.saving import save

    with progress.watching([]) as bar:
        report = _Report("exported", bar)
        manifest = save(Cluster(settings), Folder(directory), not no_near, report.note)
    report.end(manifest, json)


def import_(
    settings: ClientSettings,
    directory: Directory,
    no_near: NoNear = False,
    bridged: Annotated[
        list[str] | None,
        typer.Option(metavar="PREFIX", help="Leave the sets whose ids start so for their bridge."),
    ] = None,
    all_sets: Annotated[
        bool, typer.Option("--all-sets", help="Send the bridged sets too: no bridge will.")
    ] = False,
    json: opt.Json = False,
) -> None:
    """Load an export into an empty deployment. If it is stopped, run it again."""
    from congruo_service.backup.loading import Choices, load

    if bridged and all_sets:
        raise invalid("pass either --bridged or --all-sets")
    choices = Choices(not no_near, tuple(bridged) if bridged else () if all_sets else None)
    with progress.watching([]) as bar:
        report = _Report("imported", bar)
        totals = load(Cluster(settings), Folder(directory), choices, report.note)
    report.end(totals, json)


class _Report:
    """Shows progress: a bar on a terminal, and otherwise a line now and then."""

    def __init__(self, verb: str, bar: progress.Bar) -> None:
        self._verb, self._bar = verb, bar
        self._done, self._logged_at = 0, time.monotonic()
        self._errors: list[str] = []

    def note(self, saved: SavedSet, total: int) -> None:
        self._done += 1
        self._bar.count(self._verb, self._done, total, "sets")
        if saved.error and len(self._errors) < _ERRORS_NAMED:
            self._errors.append(f"{quote(saved.set)}: {saved.error.message} [{saved.error.code}]")
        if time.monotonic() > self._logged_at + _LOG_SECONDS and not sys.stderr.isatty():
            show.aside(f"{self._verb} {self._done:,} of {total:,} sets")
            self._logged_at = time.monotonic()

    def end(self, totals: Totals, json: bool) -> None:
        if json:
            show.records([totals])
        else:
            near = f", {totals.near_members:,} in near classes" * bool(totals.near_members)
            sets = counted(totals.sets - totals.broken_sets, "set")
            show.line(f"{self._verb} {sets}{near}, with {counted(totals.points, 'point')}")
        if totals.later_sets:
            later = counted(totals.later_sets, "set")
            show.aside(f"{later} had been cleared during the export, and saved only after that")
        for error in self._errors:
            show.aside(error)
        if totals.errors:
            kinds = ", ".join(f"{n:,} {code}" for code, n in sorted(totals.errors.items()))
            show.aside(f"sets that have an error: {kinds}")
        if totals.broken_sets:
            raise Error(
                Code.HISTORY_TRUNCATED,
                f"the others were {self._verb}, but no import can make "
                f"{counted(totals.broken_sets, 'set')} again; clear those, and send them anew",
            )

"""`congruo search`, over files."""

from typing import Annotated

import typer

from congruo import Hits, objects
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo_service import in_words
from congruo_service.cli import account, progress, show
from congruo_service.cli import options as opt
from congruo_service.cli.reading import Reader, with_reader
from congruo_service.cli.status import OF_VERDICT
from congruo_service.text import counted

_MOST_NAMED = 5

_Limit = Annotated[int | None, typer.Option(metavar="N", min=1, help="Give the N nearest.")]


@with_reader
def search(
    reader: Reader,
    query: str,
    paths: opt.Files,
    reflect: opt.Reflect = False,
    scale: opt.Scale = False,
    tolerance: opt.FileTolerance = None,
    limit: _Limit = None,
    json: opt.Json = False,
) -> None:
    """List the sets in the files that are copies of QUERY, the nearest first. Files are split."""
    options, field = (
        objects.options(tolerance, reflect=reflect, scale=scale),
        base_field(DEFAULT_SEED),
    )
    sought, library = reader.query_and_library(query, paths)
    files = [sought, *library]
    with progress.watching(files) as bar, objects.collecting_seldom():
        own, sets = objects.query_and_sets(sought, library, field, options)
        bar.step(f"searching {counted(len(sets), 'set')}")
        hits = objects.search(own, sets, options, limit)
    if json:
        from congruo_schemas.results import HitRecord

        show.records(map(HitRecord.of, hits))
    else:
        for hit in hits:
            within = f"within {hit.residual:.3g}" if hit.residual else "exact"
            show.line((hit.set, "bold"), f"  {within}", (f"  {in_words.steps(hit.motion)}", "dim"))
        notes = [f"{own.name}: {account.of_set(own)}"]
        notes += account.defaults([own, *sets], options, hits.tolerances) + account.advice(files)
        if not (hits or hits.tolerances or options.has_tolerance):
            notes.append("only exact copies were sought; for rounded ones, try --tolerance auto")
        for note in notes:
            show.line(("note: ", "bold yellow"), note)
        show.line(_total(hits, len(sets)))
    if hits.undecided:
        names = ", ".join(hits.undecided[:_MOST_NAMED]) + ", …" * (
            len(hits.undecided) > _MOST_NAMED
        )
        show.aside(f"{counted(len(hits.undecided), 'set')} may or may not fit: {names}")
    raise typer.Exit(OF_VERDICT[None if hits.undecided and not hits else bool(hits)])


def _total(hits: Hits, count: int) -> str:
    shown = f", of which {len(hits):,} shown" * (len(hits) < hits.total)
    return f"{counted(hits.total, 'copy', 'copies')} among {counted(count, 'set')}{shown}"

"""`congruo search`, over files."""

from typing import Annotated

import typer

from congruo import objects
from congruo_service import in_words
from congruo_service.cli import account, progress, show
from congruo_service.cli import options as opt
from congruo_service.cli.files import Asked
from congruo_service.text import counted, first_few

_Limit = Annotated[int | None, typer.Option(metavar="N", min=1, help="Give the N nearest.")]


def search(asked: Asked, query: str, paths: opt.Files, limit: _Limit = None) -> bool | None:
    """List the sets in the files that are copies of QUERY, the nearest first. Files are split."""
    sought, library = asked.reader.query_and_library(query, paths)
    files, options = [sought, *library], asked.options
    with progress.watching(files) as bar, objects.collecting_seldom():
        own, sets = objects.query_and_sets(sought, library, asked.field, options)
        bar.step(f"searching {counted(len(sets), 'set')}")
        hits = objects.search(own, sets, options, limit)
    if asked.json:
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
            show.note(note)
        total = f"{counted(hits.total, 'copy', 'copies')} among {counted(len(sets), 'set')}"
        show.line(total + f", of which {len(hits):,} shown" * (len(hits) < hits.total))
    if hits.undecided:
        names = first_few(hits.undecided, 5)
        show.aside(f"{counted(len(hits.undecided), 'set')} may or may not fit: {names}")
    return None if hits.undecided and not hits else bool(hits)

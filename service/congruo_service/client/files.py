"""Sends files to the points topic."""

from collections import Counter
from collections.abc import Iterable, Sequence

from congruo.errors import invalid
from congruo.points import batch as batches
from congruo.points.events import set_id
from congruo.readers.formats import PointFile, check_one_unit, check_split
from congruo.readers.rereadable import STANDARD_INPUT
from congruo.sources.source import Chunk, Source
from congruo_service.client.client import Client


def send(
    client: Client, sources: Sequence[Source], rename: str | None = None, replace: bool = False
) -> Counter[str]:
    """Returns how many points went to each set. If any file is bad, nothing is sent."""
    sizes: Counter[str] = Counter()
    welded: dict[Source, list[Chunk]] = {}
    for source in sources:
        own = _sizes(source.read())
        if isinstance(source, PointFile) and source.is_mesh and not source.hints.exact:
            # Importing NumPy and SciPy takes longer than sending most files.
            from congruo.figures import seams

            chunks, fewer = seams.welded(source)
            if fewer:
                welded[source], own = chunks, _sizes(chunks)
                source.notes.append(f"{fewer:,} fewer once its seams are welded")
        if rename is not None and len(own) > 1:
            raise invalid(f"{source.name} holds {len(own):,} sets, so --set cannot name them")
        if rename is None and source.name == STANDARD_INPUT and STANDARD_INPUT in own:
            raise invalid("standard input has no path to name its set; pass --set")
        for name, size in own.items():
            sizes[set_id(name if rename is None else rename)] += size
    check_split(sources)
    if rename is not None:
        check_one_unit(sources)
    if replace:
        client.clear(*sizes)
    unsent = sizes.copy()
    for source in sources:
        for name, batch, clears in welded.get(source) or source.read():
            if clears:
                client.clear(rename or name)
            if len(batch) or not sizes[rename or name]:
                unsent[rename or name] -= len(batch)
                is_last = not unsent[rename or name]
                client.write(rename or name, batches.entries(batch), complete=is_last)
    client.flush()
    return sizes


def _sizes(chunks: Iterable[Chunk]) -> Counter[str]:
    sizes: Counter[str] = Counter()
    for chunk in chunks:
        sizes[chunk.set] += len(chunk.batch)
    return sizes

"""Reads a file that came in a form, as `congruo send` would. It runs in a job's process."""

import re
from pathlib import Path
from typing import NamedTuple

import congruo
from congruo import Code, Error
from congruo.errors import invalid
from congruo.points import batch as batches
from congruo.points.numbers import Point
from congruo_service.client.contents import entries_of

MOST_MIB, MOST_POINTS = 2, 20_000

_BY_GDAL = ("gpkg", "shp")
"""It may follow a file's links to other files, and to other hosts."""


class Upload(NamedTuple):
    name: str
    content: bytes
    columns: str | None
    label: str | None
    part: str | None


class Read(NamedTuple):
    points: list[tuple[Point, str | None]]
    """With their labels, and each as often as it occurs."""
    notes: list[str]


def read(upload: Upload, folder: str) -> Read:
    """The folder is empty, and its caller deletes it."""
    extension = re.search(r"(\.[A-Za-z0-9]{1,12}){0,2}\Z", upload.name)
    path = Path(folder, f"upload{extension[0] if extension else ''}")
    path.write_bytes(upload.content)
    part = f"#{upload.part}" if upload.part else ""
    source = congruo.read(f"{path}{part}", upload.columns, upload.label)
    source.name = upload.name + part
    if source.detected() in _BY_GDAL:
        raise invalid("the page reads no GeoPackage or Shapefile; save the shape as GeoJSON")
    count = 0
    for chunk in source.read():
        count += sum(abs(times) for _, times, _ in batches.entries(chunk.batch))
        if count > MOST_POINTS:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"{source.name} has more than {MOST_POINTS:,} points; "
                "send it, and use `congruo ask search`",
            )
    entries = entries_of(source, None, 1)
    if source.is_mesh:
        from congruo.figures import seams

        entries = [x for chunk in seams.welded(source)[0] for x in batches.entries(chunk.batch)]
    if not entries:
        raise invalid(f"{source.name} has no points")
    return Read([(at, label) for at, times, label in entries for _ in range(times)], source.notes)

"""What `classes --out` writes: a table, the user's own layer, or one molecule of each class."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from congruo.errors import invalid
from congruo.protocol.outcomes import ShapeClass
from congruo.readers.faults import Fault
from congruo.readers.formats import PointFile
from congruo_service.cli.out import layer, molecules, table

_WRITERS = {
    **dict.fromkeys([".csv", ".parquet"], table),
    **dict.fromkeys([".gpkg", ".geojson"], layer),
    **dict.fromkeys([".sdf", ".xyz", ".pdb"], molecules),
}


def check(path: str, files: Sequence[PointFile]) -> None:
    """Refuses what could not be written, before the work, which may be long."""
    out = Path(path)
    if out.suffix.lower() not in _WRITERS:
        raise invalid(f"--out writes by the extension, which is one of {', '.join(_WRITERS)}")
    if not os.access(out.parent, os.W_OK) or out.is_dir():
        raise invalid(
            f"--out cannot write {path}: its folder is missing or read-only, or it is one"
        )
    inputs = (Path(each.content.path) for each in files)
    if out.exists() and any(each.exists() and out.samefile(each) for each in inputs):
        raise invalid(f"--out would overwrite {path}, which is being read; choose another name")
    _WRITERS[out.suffix.lower()].check(out.suffix.lower(), files)


def write(path: str, classes: Sequence[ShapeClass], files: Sequence[PointFile]) -> None:
    """An earlier file of that name stays as it is unless the whole is written."""
    out = Path(path)
    try:
        with tempfile.TemporaryDirectory(dir=out.parent, prefix=".congruo-") as folder:
            draft = Path(folder, out.stem + out.suffix.lower())
            _WRITERS[draft.suffix].write(draft, classes, files)
            draft.replace(out)
    except Fault as fault:
        raise fault.about(path) from None
    except OSError as error:
        raise invalid(f"{path}: {error.strerror or error}") from None

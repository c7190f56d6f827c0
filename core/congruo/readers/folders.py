"""The files of points in a folder."""

import os
from pathlib import Path
from typing import NoReturn

from congruo.errors import invalid
from congruo.readers.detection import EXTENSIONS, extension

# Office keeps a lock file, named `~$…`, beside each open workbook.
_HIDDEN = (".", "~$", "__MACOSX")
_WITH_COMPANIONS = ("shp", "gltf", "obj", "gpkg")
_COMPANIONS = ("shx", "dbf", "prj", "cpg", "bin", "mtl", "gpkg-wal", "gpkg-shm")


def files_in(folder: str) -> tuple[list[str], list[str]]:
    """The files at any depth that have a known extension, and the others; each sorted by path."""
    known: list[str] = []
    others: list[str] = []
    for parent, folders, names in os.walk(folder, onerror=_unreadable):
        folders[:] = [name for name in folders if not name.startswith(_HIDDEN)]
        others += (str(Path(parent, name)) for name in folders if Path(parent, name).is_symlink())
        stems = {Path(name).stem for name in names if extension(name) in _WITH_COMPANIONS}
        for name in names:
            is_companion = extension(name) in _COMPANIONS and Path(name).stem in stems
            if not (name.startswith(_HIDDEN) or is_companion):
                (known if extension(name) in EXTENSIONS else others).append(str(Path(parent, name)))
    if not known:
        raise invalid(f"{folder}: no file in this folder has the extension of a known format")
    return sorted(known), sorted(others)


def _unreadable(error: OSError) -> NoReturn:
    raise invalid(f"{error.filename}: {error.strerror}")

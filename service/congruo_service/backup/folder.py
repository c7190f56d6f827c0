"""The two files of an export. The manifest is written last, and has the other's digest."""

import gzip
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo_schemas.backup import FORMAT, Manifest

SETS, MANIFEST = "sets.jsonl.gz", "manifest.json"

_QUICK_COMPRESSION = 3
_SHOWN_CHARACTERS = 300


class Folder:
    def __init__(self, path: Path) -> None:
        self._path, self._sets, self._manifest = path, path / SETS, path / MANIFEST
        self.name = quote(str(path), _SHOWN_CHARACTERS)

    @contextmanager
    def writing(self) -> Iterator[gzip.GzipFile]:
        """It takes the place of an export that was cut short, but never of a whole one."""
        if self._manifest.exists():
            raise invalid(f"{self.name} already has a {MANIFEST}; name another directory")
        self._path.mkdir(parents=True, exist_ok=True)
        with self._sets.open("wb") as file:
            with gzip.GzipFile("", "wb", _QUICK_COMPRESSION, file) as sets:
                yield sets
            file.flush()
            os.fsync(file.fileno())

    def finish(self, manifest: Manifest) -> None:
        draft = self._manifest.with_suffix(".part")
        with draft.open("w", encoding="utf-8") as file:
            print(manifest.model_dump_json(indent=2), file=file, flush=True)
            os.fsync(file.fileno())
        draft.replace(self._manifest)

    def digest(self) -> str:
        with self._sets.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def checked_manifest(self) -> Manifest:
        """Raises unless the export is whole."""
        if not self._sets.exists():
            raise invalid(f"{self.name} has no {SETS}; name a directory of `congruo export`")
        if not self._manifest.exists():
            raise invalid(f"{self.name} has no {MANIFEST}, so that export was cut short")
        try:
            document = json.loads(self._manifest.read_bytes())
            if document["format"] != FORMAT:
                raise Error(Code.INCOMPATIBLE_STATE, f"{self.name} has a later format; upgrade")
            manifest = Manifest.model_validate(document)
        except (ValueError, KeyError, TypeError):
            raise invalid(f"the {MANIFEST} in {self.name} is damaged, or no export's") from None
        if manifest.sha256 != self.digest():
            raise invalid(f"the {SETS} in {self.name} was cut short or changed; copy it again")
        return manifest

    def lines(self) -> Iterator[bytes]:
        with gzip.open(self._sets) as sets:
            yield from (line[:-1] for line in sets)

"""How files were read, in words, so that no choice is made in silence."""

from collections.abc import Iterable

from congruo.errors import Argument
from congruo.protocol.driver import LocalSet
from congruo.readers.formats import PointFile
from congruo_service.cli.advice import as_flag
from congruo_service.text import counted

_MOST_FILES = 8


def of_set(point_set: LocalSet, with_advice: bool = False) -> str:
    """How many points were read, and how."""
    words, file = [counted(point_set.count, "point")], point_set.source
    if isinstance(file, PointFile):
        if own := file.shared_names.get(point_set.name):
            words.append(f"named {own}")
        words += file.notes + _spelled(file) * with_advice
    return "; ".join(words)


def advice(files: Iterable[PointFile]) -> list[str]:
    """Other readings that the user may have meant, each with its flag."""
    advised = list({file.name: file for file in files if file.advice}.values())
    lines = [f"{file.name}: {each}" for file in advised[:_MOST_FILES] for each in _spelled(file)]
    if rest := advised[_MOST_FILES:]:
        flags = {
            as_flag(p) for f in rest for each in f.advice for p in each if isinstance(p, Argument)
        }
        lines.append(f"{counted(len(rest), 'more file')} may want {' or '.join(sorted(flags)[:4])}")
    return lines


def _spelled(file: PointFile) -> list[str]:
    return [
        "".join(as_flag(part) if isinstance(part, Argument) else part for part in each)
        for each in file.advice
    ]

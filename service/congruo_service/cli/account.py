"""How files were read, in words, so that no choice is made in silence."""

from collections.abc import Iterable, Sequence

from congruo.errors import Argument
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import Options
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
        words += file.notes
        if with_advice:
            words += _spelled(file)
    return "; ".join(words)


def defaults(
    sets: Sequence[LocalSet],
    options: Options,
    tolerances: Iterable[float | None],
    heeds_faces: bool = True,
) -> list[str]:
    """The defaults that were applied, in words, each with the flag that turns it off."""
    files = [each for each in {x.source for x in sets} if isinstance(each, PointFile)]
    lines = []
    if any(x.is_split_by_default and len(x.parts) > 1 and not x.has_records for x in files):
        lines.append(f"each of the file's {len(sets):,} parts is a set; --whole reads them as one")
    if any(each.is_on_ground and not each.hints.metres for each in files):
        lines.append("longitude and latitude were converted to metres; --plane keeps degrees")
    faces = [found for x in sets if (found := x.source.details(x.name).faces) is not None]
    if any(faces) and not heeds_faces:
        lines.append("only the points are compared, and no outlines or faces")
        faces = []
    if len(faces) > 1 and any(faces):
        kinds = sorted({"outlines" if each.is_outline else "faces" for each in faces})
        lines.append(
            f"{' and '.join(kinds)} must match too; --points-only compares the points alone"
        )
    if 0 < len(faces) < len(sets) and any(faces):
        lines.append("a set of bare points, without outline or faces, is matched by its points")
    own = sorted(set(filter(None, tolerances)))
    if own and options.tolerance is None and len(sets) > 1:
        span = f"{own[0]:g}" if len(own) == 1 else f"from {own[0]:g} to {own[-1]:g}"
        units = {each.unit for each in files}
        span += f" {units.pop()}" if len(units) == 1 and None not in units else ""
        exact = "" if options.own_precision else "; --exact allows no difference"
        lines.append(f"compared within the files' own precision, {span}{exact}")
    return lines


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

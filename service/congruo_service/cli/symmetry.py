"""`congruo symmetry`, and a point group for people."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from congruo import Error, Motion, Symmetry, objects
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.protocol.driver import LocalSet
from congruo_service import in_words
from congruo_service.cli import account, progress, show
from congruo_service.cli import options as opt
from congruo_service.cli.reading import Reader, with_reader
from congruo_service.text import counted

if TYPE_CHECKING:
    from congruo_schemas.symmetry import SymmetryResult

_MOST_LISTED = 48
_INFINITE = {
    "C∞v": "every turn about its line, and every mirror along it",
    "D∞h": "every turn about its line, every mirror along it, and those that swap its ends",
}


@with_reader
def symmetry(
    reader: Reader, file: str, tolerance: opt.FileTolerance = None, json: opt.Json = False
) -> None:
    """Name a set's point group, and give the motions that take the set onto itself."""
    options = objects.options(tolerance)
    files = reader.files([file], folders=False)
    with progress.watching(files) as bar:
        (point_set,) = objects.one_set_each(files, base_field(DEFAULT_SEED), options)
        bar.step("finding its symmetries")
        found = objects.symmetry(point_set, options)
        is_exact = not (found.tolerance or options.has_tolerance)
        hint = _hint(point_set, found) if is_exact and not json else None
    if json:
        from congruo_schemas.symmetry import SymmetryResult

        show.records([SymmetryResult.of(found, set=point_set.name)])
        return
    _group(point_set.name, found, found.motions)
    show.detail("read", account.of_set(point_set))
    # The set is compared with itself.
    defaults = account.defaults([point_set, point_set], options, [found.tolerance])
    show.detail("note", *defaults, *account.advice(files))
    show.detail("hint", *filter(None, [hint]))


def result(found: "SymmetryResult") -> None:
    _group(found.set, found, [each.to_motion() for each in found.motions])
    show.warn_of_rejected(found.rejected_events)


def _hint(point_set: LocalSet, exact: Symmetry) -> str | None:
    """Most turns are irrational, so that a set which was saved in decimals loses them."""
    if point_set.count <= objects.MOST_POINTS_FOR_A_HINT:
        with suppress(Error):
            group = objects.symmetry(point_set, objects.options(objects.OWN_PRECISION)).group
            if group != exact.group:
                return f"within the precision of its numbers it is {group}; try --tolerance auto"
    return None


def _group(name: str, found: "Symmetry | SymmetryResult", motions: Sequence[Motion]) -> None:
    if found.order:
        reflections = counted(found.order - found.rotations, "reflection")
        size = f"{counted(found.rotations, 'rotation')} and {reflections}"
    else:
        size = _INFINITE.get(found.group, "every motion about its one spot")
    show.line((found.group, "bold green"), f": {name} has {size}")
    if found.order:
        listed = [in_words.symmetry(each) for each in motions[:_MOST_LISTED]]
        rest = [f"and {found.order - len(listed):,} more, which --json gives"]
        show.detail("motions", *listed, *rest * (found.order > len(listed)))
    if found.residual:
        show.detail("within", f"{found.residual:.3g}")
    if not found.best:
        show.detail("warning", "a larger group was not ruled out; a smaller tolerance settles it")

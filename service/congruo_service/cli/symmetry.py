"""`congruo symmetry`, and a point group for people."""

from contextlib import suppress
from typing import TYPE_CHECKING

from congruo import Error, Symmetry, objects
from congruo.protocol.driver import LocalSet
from congruo_service import in_words
from congruo_service.cli import show
from congruo_service.cli.files import Asked
from congruo_service.text import counted

if TYPE_CHECKING:
    from congruo_schemas.symmetry import SymmetryResult

_MOST_LISTED = 48
_INFINITE = {
    "C∞v": "every turn about its line, and every mirror along it",
    "D∞h": "every turn about its line, every mirror along it, and those that swap its ends",
}


def symmetry(asked: Asked) -> bool | None:
    """Name a set's point group, and give the motions that take the set onto itself."""
    with asked.one_set_each("finding its symmetries") as (point_set,):
        found = objects.symmetry(point_set, asked.options)
        is_exact = not (found.tolerance or asked.options.has_tolerance)
        hint = _hint(point_set, found) if is_exact and not asked.json else None
    if asked.json:
        asked.show_result(found)
    else:
        group(found, point_set.name)
        asked.show_account(found.tolerance, heeds_faces=True)
        show.detail("hint", *filter(None, [hint]))
    return found.is_yes


def _hint(point_set: LocalSet, exact: Symmetry) -> str | None:
    """Most turns are irrational, so that a set which was saved in decimals loses them."""
    if point_set.count <= objects.MOST_POINTS_FOR_A_HINT:
        with suppress(Error):
            group = objects.symmetry(point_set, objects.options(objects.OWN_PRECISION)).group
            if group != exact.group:
                return f"within the precision of its numbers it is {group}; try --tolerance auto"
    return None


def group(found: "Symmetry | SymmetryResult", name: str) -> None:
    if found.order:
        reflections = counted(found.order - found.rotations, "reflection")
        size = f"{counted(found.rotations, 'rotation')} and {reflections}"
    else:
        size = _INFINITE.get(found.group, "every motion about its one spot")
    show.headline(found.group, True, f"{name} has {size}")
    if found.order:
        listed = [in_words.symmetry(show.as_motion(each)) for each in found.motions[:_MOST_LISTED]]
        rest = [f"and {found.order - len(listed):,} more, which --json gives"]
        show.detail("motions", *listed, *rest * (found.order > len(listed)))
    if found.residual:
        show.detail("within", f"{found.residual:.3g}")
    if not found.best:
        show.detail("warning", "a larger group was not ruled out; a smaller tolerance settles it")

"""Near classes, for people."""

from congruo_schemas.near import Membership, NearMember, NoNearClass
from congruo_schemas.search import SearchResult
from congruo_service.cli import show


def record(found: NearMember | NoNearClass) -> None:
    if isinstance(found, NoNearClass):
        show.line(("near", "bold yellow"), f": {found.set} has no class: {_why(found)}")
    elif found.set == found.founder and found.residual == 0:
        show.line(("near", "bold cyan"), f": {found.set} founds {found.near_class}")
    else:
        show.line(("near", "bold cyan"), f": {found.set} joins {found.near_class}")
        _fit(found)


def membership(found: Membership) -> None:
    show.line((found.set, "bold"))
    show.detail("exact", found.signature or "none")
    if found.near:
        show.detail("near", found.near.near_class)
        _fit(found.near)
    elif found.no_near_class:
        show.detail("near", f"none: {_why(found.no_near_class)}")


def classes(result: SearchResult, name: str) -> None:
    for each in result.classes:
        within = "exact" if each.exact else f"within {each.residual or 0:.3g}"
        show.line((each.name, "bold"), f"  {within}")
        more = f", and {each.size - len(each.sets):,} more" * (each.size > len(each.sets))
        show.detail("sets", ", ".join(each.sets) + more)
        show.detail("motion", show.steps(each.motion))
    for near_class in result.undecided:
        show.line((near_class, "bold"), "  may or may not fit")
    if not (result.classes or result.undecided):
        show.line(f"{name} fits no class")


def _fit(member: NearMember) -> None:
    show.detail("founder", member.founder)
    show.detail("motion", show.steps(member.motion))
    if member.residual is not None:
        show.detail("within", f"{member.residual:.3g}")


def _why(found: NoNearClass) -> str:
    if found.reason == "empty":
        return "it is empty"
    return f"{found.message} [{found.reason}]".lstrip()

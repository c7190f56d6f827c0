"""Lists the names that users' programs rely on: `python -m tests.formats.interface` prints them."""

import inspect
import json
import re

import typer

import congruo
from congruo.paper.anchors import motion_between
from congruo_schemas import catalog, geometry, near, points, requests, results, sets
from congruo_service.cli.main import _application
from congruo_service.client import Client
from tests.support.data import ROOT

RECORDS = {
    "point event": points.PointEvent,
    "compare request": requests.CompareRequest,
    "sign request": requests.SignRequest,
    "compare result": results.CompareResult,
    "compare result with a matching": results.MatchedResult,
    "sign result": results.SignResult,
    "error result": results.ErrorResult,
    "error": results.Problem,
    "motion": geometry.MotionRecord,
    "pose": geometry.PoseRecord,
    "match": catalog.Match,
    "class": results.ClassRecord,
    "class page": catalog.ClassPage,
    "class member": catalog.ClassMember,
    "class list": catalog.ClassList,
    "class size": catalog.ClassSize,
    "set summary": sets.SetSummary,
    "membership": near.Membership,
    "NearMember": near.NearMember,
    "NoNearClass": near.NoNearClass,
}
"""The docs show these records' fields. The models that hold them may be renamed or moved."""

_MADE_BY_USERS = ("Points", "Events", "Client")
_SHOWN_IN_ANOTHER_SENSE = (
    "Client.ask",
    "Error.about",
    "Events.read",
    "Motion.identity",
    "Points.read",
)


def python_names():
    """Each function, with its parameters in order; each class and record, with its names."""
    found = {f"congruo.{name}": getattr(congruo, name) for name in congruo.__all__}
    found["congruo.paper.anchors.motion_between"] = motion_between
    found["congruo_service.client.Client"] = Client
    fields = {f"record: {name}": list(model.model_fields) for name, model in RECORDS.items()}
    fields["error codes"] = list(congruo.Code)
    return fields | dict(pair for path, each in found.items() for pair in _names(path, each))


def _names(path, thing):
    if inspect.isfunction(thing):
        parameters = inspect.signature(thing).parameters.values()
        yield path, [each.name for each in parameters if not str(each).startswith("*")]
    else:
        own = {name: each for name, each in vars(thing).items() if not name.startswith("_")}
        yield path, sorted({*own, *getattr(thing, "__dataclass_fields__", ())})
        for name, each in (own | {"__init__": vars(thing).get("__init__")}).items():
            if inspect.isfunction(each):
                yield from _names(f"{path}.{name}", each)


def commands(command=None, path="congruo"):
    """Each command, with its flags. The docs send users to `--help` for those, so all count."""
    command = command or typer.main.get_command(_application([]))
    names = (name for each in command.params for name in (*each.opts, *each.secondary_opts))
    found = {path: [name for name in names if name.startswith("-")]}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def shown_in_the_docs(names):
    """Drops each class, function and attribute that the user docs never set as code."""
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    text = "".join(page.read_text() for page in pages if page.name != "architecture.md")
    words = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]*`", text, re.DOTALL))))

    def is_shown(path):
        *_, owner, name = path.split(".")
        if owner[0].isupper() and owner not in words:
            return False
        if name == "__init__":
            return owner in _MADE_BY_USERS
        return name in words and f"{owner}.{name}" not in _SHOWN_IN_ANOTHER_SENSE

    def is_class(path):
        return " " not in path and path.rpartition(".")[2][0].isupper()

    return {
        path: [name for name in own if not is_class(path) or is_shown(f"{path}.{name}")]
        for path, own in names.items()
        if " " in path or is_shown(path)
    }


if __name__ == "__main__":
    everything = shown_in_the_docs(python_names()) | commands()
    lines = (f"{json.dumps(path)}: {json.dumps(names)}" for path, names in everything.items())
    print("{\n" + ",\n".join(lines) + "\n}")

"""Lists the names that users' programs rely on: `python -m tests.formats.interface` prints them."""

import inspect
import json

import typer

import congruo
from congruo.paper.anchors import motion_between
from congruo_schemas import catalog, geometry, near, points, requests, results, sets
from congruo_service.cli.main import _application
from congruo_service.client import Client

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

_NOT_IN_THE_DOCS = (
    "congruo.Pose",
    *(f"congruo.Error.{name}" for name in ("__init__", "about", "arguments", "spelled")),
    *(f"congruo.{name}.__init__" for name in ("Motion", "ShapeClass", "Signature", "Verdict")),
    *(f"congruo.{name}" for name in ("Events.read", "Points.read", "Points.array")),
    "congruo.Motion.identity",
    *(f"congruo_service.client.Client.{name}" for name in ("ask", "write")),
)


def python_names():
    """Each function, with its parameters in order; each class and record, with its names."""
    found = {f"congruo.{name}": getattr(congruo, name) for name in congruo.__all__}
    found["congruo.paper.anchors.motion_between"] = motion_between
    found["congruo_service.client.Client"] = Client
    fields = {f"record: {name}": list(model.model_fields) for name, model in RECORDS.items()}
    return fields | dict(pair for path, each in found.items() for pair in _names(path, each))


def _names(path, thing):
    if path in _NOT_IN_THE_DOCS:
        return
    if inspect.isfunction(thing):
        yield path, list(inspect.signature(thing).parameters)
    else:
        own = {name: each for name, each in vars(thing).items() if not name.startswith("_")}
        names = sorted({*own, *getattr(thing, "__dataclass_fields__", ())})
        yield path, [name for name in names if f"{path}.{name}" not in _NOT_IN_THE_DOCS]
        for name, each in (own | {"__init__": vars(thing).get("__init__")}).items():
            if inspect.isfunction(each):
                yield from _names(f"{path}.{name}", each)


def commands(command=None, path="congruo"):
    """Each command, with its flags and arguments."""
    command = command or typer.main.get_command(_application([]))
    found = {path: [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


if __name__ == "__main__":
    everything = python_names() | commands()
    lines = (f"{json.dumps(path)}: {json.dumps(names)}" for path, names in everything.items())
    print("{\n" + ",\n".join(lines) + "\n}")

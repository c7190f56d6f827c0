"""Lists the names that users' programs rely on: `python -m tests.formats.interface` prints them."""

import importlib
import inspect
import json
import pkgutil

import typer
from pydantic import BaseModel

import congruo
import congruo_schemas
from congruo.paper.anchors import motion_between
from congruo_service.cli.main import _application
from congruo_service.client import Client


def python_names():
    """Each public function, with its parameters in order; each class and model, with its names."""
    found = {f"congruo.{name}": getattr(congruo, name) for name in congruo.__all__}
    found["congruo.paper.anchors.motion_between"] = motion_between
    found["congruo_service.client.Client"] = Client
    for info in pkgutil.iter_modules(congruo_schemas.__path__, "congruo_schemas."):
        for name, each in vars(importlib.import_module(info.name)).items():
            is_model = inspect.isclass(each) and issubclass(each, BaseModel)
            if is_model and each.__module__ == info.name and not name.startswith("_"):
                found[f"{info.name}.{name}"] = each
    return {path: names for path, each in found.items() for path, names in _names(path, each)}


def _names(path, thing):
    if inspect.isfunction(thing):
        yield path, list(inspect.signature(thing).parameters)
    elif issubclass(thing, BaseModel):
        yield path, list(thing.model_fields)
    else:
        own = {name: each for name, each in vars(thing).items() if not name.startswith("_")}
        yield path, sorted({*own, *getattr(thing, "__dataclass_fields__", ())})
        for name, each in (own | {"__init__": vars(thing).get("__init__")}).items():
            if inspect.isfunction(each):
                yield from _names(f"{path}.{name}", each)


def commands(command=None, path="congruo"):
    """Each command, with its flags and arguments."""
    command = command or typer.main.get_command(_application([]))
    found = {path: [flag for each in command.params for flag in each.opts]}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


if __name__ == "__main__":
    everything = python_names() | commands()
    lines = (f"{json.dumps(path)}: {json.dumps(names)}" for path, names in everything.items())
    print("{\n" + ",\n".join(lines) + "\n}")

"""For commands whose flags come from a table or a model. Typer reads them from the parameters."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer


def keyword(name: str, kind: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)


def flag(name: str, kind: Any, default: Any = None, **looks: Any) -> inspect.Parameter:
    """`looks` are arguments of `typer.Option`. Only a switch that starts on gets a `--no-…`."""
    spellings = [] if default is True else [f"--{name.replace('_', '-')}"]
    return keyword(name, Annotated[kind, typer.Option(*spellings, **looks)], default)


def declared(
    command: Callable[..., None], parameters: Iterable[inspect.Parameter]
) -> Callable[..., None]:
    """The command, which now seems to have these parameters."""
    keywords = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    command.__dict__["__signature__"] = inspect.Signature(keywords)
    command.__annotations__ = {each.name: each.annotation for each in keywords}
    return command

"""Gives a command a flag for each setting, so that the model is their only description."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any

from congruo.errors import invalid
from congruo_service.cli.flags import declared, flag
from congruo_service.settings import ClientSettings, Settings


def with_settings(
    command: Callable[..., None], without: Collection[str] = ()
) -> Callable[..., None]:
    """The command's first parameter is a settings model, which the flags then fill."""
    first, *own = inspect.signature(command).parameters.values()
    model: type[ClientSettings] = first.annotation
    flags = [_flag(model, name) for name in model.model_fields if name not in without]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {each.name: arguments.pop(each.name) for each in flags}
        settings = model.load(**given)
        # The variable may be shared with workers that do keep near classes. The flag is not.
        if given.get("reflect") and isinstance(settings, Settings) and settings.tolerance is None:
            raise invalid("--reflect is for near classes, so it needs --tolerance")
        command(settings, **arguments)

    return declared(run, own + flags)


def _flag(model: type[ClientSettings], name: str) -> inspect.Parameter:
    field = model.model_fields[name]
    return flag(
        name,
        str | None,
        help=field.description,
        metavar="VALUE",
        show_default=field.default is not None and str(field.default),
        rich_help_panel="Settings (or CONGRUO_<NAME>; --kafka-<property> sets a client property)",
    )

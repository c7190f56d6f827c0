"""`congruo ask`: a command for each question in the registry."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import typer
from pydantic.fields import FieldInfo

from congruo.points import exact_json
from congruo.questions import QUESTIONS
from congruo_schemas.questions import REQUESTS
from congruo_schemas.results import Answer, ErrorResult
from congruo_service.cli import options as opt
from congruo_service.cli import show, show_near
from congruo_service.cli.flags import declared, flag, keyword
from congruo_service.cli.setting_flags import with_settings
from congruo_service.cli.status import OF_VERDICT, TROUBLE
from congruo_service.client import Client
from congruo_service.client.questions import DEFAULT_TIMEOUT, new_request
from congruo_service.settings import ClientSettings
from congruo_service.text import counted

Timeout: TypeAlias = Annotated[float, typer.Option(help="Seconds to wait for the result.")]


def commands(without: set[str]) -> typer.Typer:
    """Each command has a flag for every setting but those in `without`."""
    ask = typer.Typer(no_args_is_help=True, help="Send a request, and wait for its result.")
    for name in QUESTIONS:
        ask.command(name)(with_settings(_command(name), without))
    ask.command("class")(with_settings(membership, without))
    return ask


def for_people(result: Answer) -> None:
    names = [getattr(result, field) for field in REQUESTS[result.type].set_fields]
    show.answer(QUESTIONS[result.type], result, names)
    if result.rejected_events:
        events = counted(result.rejected_events, "event")
        show.detail("warning", f"{events} went to the dead letters, and did not count")


def membership(
    settings: ClientSettings, set: str, timeout: Timeout = DEFAULT_TIMEOUT, json: opt.Json = False
) -> None:
    """Which exact class, and which near class, is a set in?"""
    with Client(settings) as client:
        found = client.membership(set, timeout=timeout)
    if json:
        show.records([found])
    else:
        show_near.membership(found)


def _command(name: str) -> Callable[..., None]:
    model = REQUESTS[name]
    # With one set, `--at` is enough.
    with_own_at = model.set_fields if len(model.set_fields) > 1 else ()

    def command(settings: ClientSettings, timeout: float, json: bool, **fields: Any) -> None:
        for each in with_own_at:
            if (at := _offsets(fields.pop(f"{each}_at"))) is not None:
                fields[each] = {"set": fields[each], "at": at}
        request = new_request(fields | {"type": name, "at": _offsets(fields["at"])})
        with Client(settings) as client:
            result = client.ask(request, timeout)
        if json:
            show.records([result])
        if isinstance(result, ErrorResult):
            show.problem(result.error.code, result.error.message)
            raise typer.Exit(TROUBLE)
        if not json:
            for_people(result)
        raise typer.Exit(OF_VERDICT[result.is_yes])

    command.__doc__ = model.__doc__
    times = {"at": "An earlier result's at, to ask as of then."}
    times |= {f"{each}_at": f"The same, for {each.upper()} alone." for each in with_own_at}
    parameters = [
        keyword("settings", ClientSettings),
        *(keyword(each, str) for each in model.set_fields),
        *(_flag(each, model.model_fields[each]) for each in model.option_fields),
        *(flag(at, str | None, metavar="JSON", help=help) for at, help in times.items()),
        keyword("timeout", Timeout, DEFAULT_TIMEOUT),
        keyword("json", opt.Json, False),
    ]
    return declared(command, parameters)


def _flag(name: str, field: FieldInfo) -> inspect.Parameter:
    """Any value but a switch's stays text, which the request's model reads exactly."""
    if field.annotation is bool:
        return flag(name, bool, field.default, help=field.description)
    return flag(name, str | None, field.default, metavar=name.upper(), help=field.description)


def _offsets(text: str | None) -> object:
    return None if text is None else exact_json.load(text.encode(errors="replace"))

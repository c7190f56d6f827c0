"""A question's two models: those that its entry names, or else made from its library function."""

import pkgutil
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, StrictBool, create_model
from pydantic.alias_generators import to_pascal

from congruo import Motion
from congruo.questions import Option, Question
from congruo_schemas.requests import PLAIN, GivenSet, Reflect, Request, Scale, Tolerance
from congruo_schemas.results import Answer, AnyMotion

_SHARED_OPTIONS = {"reflect": Reflect, "scale": Scale, "tolerance": Tolerance}
_RECORDED_AS: dict[Any, Any] = {
    Motion: AnyMotion,
    Motion | None: AnyMotion | None,
    list[Motion]: list[AnyMotion],
}


def request_model(question: Question) -> type[Request]:
    model: type[Request] = _named(question.request) or _made_request(question)
    return model


def result_model(question: Question) -> type[Answer]:
    model: type[Answer] = _named(question.result) or _made_result(question)
    return model


def _named(name: str | None) -> Any:
    return name and pkgutil.resolve_name(f"{__package__}.{name}")


def _made_request(question: Question) -> Any:
    fields: dict[str, Any] = {"type": (Literal[question.name], ...)}
    fields |= dict.fromkeys(question.sets, (GivenSet, ...))
    fields |= {each.name: (_field(each), each.default) for each in question.options}
    name = f"{to_pascal(question.name)}Request"
    return create_model(name, __base__=Request, __doc__=question.summary, **fields)


def _made_result(question: Question) -> Any:
    fields: dict[str, Any] = {"type": (Literal[question.name], question.name)}
    fields |= dict.fromkeys(question.sets, (str, ...))
    fields |= {name: (_RECORDED_AS.get(kind, kind), ...) for name, kind in question.facts.items()}
    name = f"{to_pascal(question.name)}Result"
    model = create_model(name, __base__=Answer, __doc__=question.outcome.__doc__, **fields)
    # The property reads only fields, and the two share those.
    model.is_yes = question.outcome.is_yes  # type: ignore[method-assign]
    return model


def _field(option: Option) -> Any:
    if option.name in _SHARED_OPTIONS:
        return _SHARED_OPTIONS[option.name]
    kind = option.kind
    if kind is bool:
        kind = StrictBool
    elif {int, float} & {kind, *get_args(kind)}:
        kind = Annotated[kind, PLAIN]
    return Annotated[kind, Field(description=option.help)]

"""The registry of questions. Each has one entry here, and a module of its name in this package.

The module holds two things:

- the library's function, named as the question is. Its parameters without a default are the sets,
  and the others are the options;
- `job`, the same question as an algorithm that any driver can run. It takes the sets, `options`,
  and by name each option that `Options` lacks.

The library, the commands, the requests topic, HTTP, the client, the metrics and the schemas all
follow from those. Every command loads the modules, so they import NumPy only where they use it.
CONTRIBUTING.md shows how to add one.
"""

import inspect
from collections.abc import Callable, Collection
from dataclasses import fields
from importlib import import_module
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from congruo.algorithms import COMPARERS, SIGNERS
from congruo.protocol.outcomes import Outcome
from congruo.protocol.passes import Algorithm


class Option(NamedTuple):
    name: str
    default: Any
    kind: Any
    help: str | None = None

    @classmethod
    def of(cls, parameter: inspect.Parameter) -> "Option":
        """The help is the text in `Annotated[int, "…"]`."""
        kind = parameter.annotation
        parts = get_args(kind) if get_origin(kind) is Annotated else [kind]
        return cls(parameter.name, parameter.default, *parts)


class Question(NamedTuple):
    """Whatever lies outside the core is given as `module:name`, and is imported by its user."""

    name: str
    request: str | None = None
    """Its model, in `congruo_schemas`. By default, one with the function's parameters."""
    result: str | None = None
    """Its model, in `congruo_schemas`. By default, one with the fields of the outcome."""
    wording: str | None = None
    """In `congruo_service.cli`: prints an outcome or a result, given that and the sets' names.

    By default, each of the outcome's `facts` gets a line.
    """
    command: str = "files:run_job"
    """In `congruo_service.cli`: answers the question about files."""
    methods: Collection[str] = ("auto",)
    """The names that `algorithm` may give."""

    @property
    def function(self) -> Callable[..., Any]:
        function: Callable[..., Any] = self._member(self.name)
        return function

    @property
    def job(self) -> Callable[..., Algorithm[Any]] | None:
        """None if the service answers from its own state."""
        job: Callable[..., Algorithm[Any]] | None = self._member("job")
        return job

    @property
    def summary(self) -> str:
        """The first paragraph of the function's docstring."""
        return (inspect.getdoc(self.function) or "").partition("\n\n")[0]

    @property
    def sets(self) -> list[str]:
        every = inspect.signature(self.function).parameters.values()
        return [each.name for each in every if each.default is each.empty]

    @property
    def options(self) -> list[Option]:
        every = inspect.signature(self.function).parameters.values()
        return [Option.of(each) for each in every if each.default is not each.empty]

    @property
    def outcome(self) -> Any:
        """The class that the function returns."""
        return inspect.signature(self.function).return_annotation

    @property
    def facts(self) -> dict[str, Any]:
        """The fields that the outcome adds to `Outcome`, with their types."""
        usual = {each.name for each in fields(Outcome)}
        return {each.name: each.type for each in fields(self.outcome) if each.name not in usual}

    def _member(self, name: str) -> Any:
        return getattr(import_module(f"{__name__}.{self.name}"), name)


_ENTRIES = [
    Question(
        "compare",
        request="requests:CompareRequest",
        result="results:CompareResult",
        wording="show_shapes:verdict",
        command="shapes:compare",
        methods=COMPARERS,
    ),
    Question(
        "sign",
        request="requests:SignRequest",
        result="results:SignResult",
        wording="show_shapes:signature",
        command="shapes:sign",
        methods=SIGNERS,
    ),
    Question(
        "search",
        request="search:SearchRequest",
        result="search:SearchResult",
        wording="show_near:classes",
        command="search:search",
    ),
    Question(
        "symmetry",
        request="symmetry:SymmetryRequest",
        result="symmetry:SymmetryResult",
        wording="symmetry:group",
        command="symmetry:symmetry",
    ),
    Question(
        "diff",
        request="partial:DiffRequest",
        result="partial:DiffResult",
        wording="show_partial:difference",
        command="partial:diff",
    ),
    Question(
        "find",
        request="partial:FindRequest",
        result="partial:FindResult",
        wording="show_partial:occurrences",
        command="partial:find",
    ),
]
QUESTIONS = {each.name: each for each in _ENTRIES}

"""The commands that work on files, with no broker: one for each question, and `classes`.

A command has a file for each set that the question's library function takes, and a flag for each
of its options. The function that the entry names as `command` does the work. It is given `Asked`,
declares any further flags, and returns the answer that decides the exit status.

Records need their models, and hints and pictures NumPy and matplotlib. Each takes longer to load
than most files take to compare, so each is imported where it is used.
"""

import inspect
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from congruo import objects
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import Options
from congruo.protocol.outcomes import Outcome
from congruo.questions import QUESTIONS, Option, Question
from congruo.questions.asking import job_keywords, run_on
from congruo.readers.formats import PointFile
from congruo_service.cli import account, progress, show
from congruo_service.cli import options as opt
from congruo_service.cli.flags import declared, flag, keyword
from congruo_service.cli.reading import Reader, with_reader
from congruo_service.cli.status import OF_VERDICT

COMMANDS = QUESTIONS | {"classes": Question("classes", command="shapes:classes")}

_SHARED_OPTIONS: dict[str, tuple[Any, dict[str, str]]] = {
    "reflect": (bool, {"help": "A mirror image counts too."}),
    "scale": (bool, {"help": "Another size counts too."}),
    "algorithm": (str, {"metavar": "NAME", "help": "The method."}),
    "delta": (float, {"help": "The chance of failure allowed to the paper's algorithms."}),
    "seed": (str, {"envvar": "CONGRUO_SEED", "help": "Keys every sketch and signature."}),
    "tolerance": (
        str | None,
        {
            "metavar": "T",
            "help": "Let matched points lie up to T apart; auto is the files' own precision.",
        },
    ),
}


class Asked:
    """What a command was given and, after `one_set_each`, what it has read."""

    def __init__(
        self,
        question: Question,
        reader: Reader,
        paths: list[str],
        json: bool,
        given: dict[str, Any],
    ) -> None:
        self.question, self.reader, self.json, self._paths = question, reader, json, paths
        self.field = base_field(given.pop("seed", DEFAULT_SEED))
        self.keywords = job_keywords(given)
        self.options: Options = self.keywords["options"]
        self.files: list[PointFile] = []
        self.sets: list[LocalSet] = []

    @contextmanager
    def one_set_each(self, step: str, **hints: Any) -> Iterator[list[LocalSet]]:
        """Reads the files. The progress bar then shows `step`, until the block ends."""
        self.files = [x.with_hints(**hints) for x in self.reader.files(self._paths, folders=False)]
        with progress.watching(self.files) as bar:
            self.sets = objects.one_set_each(self.files, self.field, self.options)
            bar.step(step)
            yield self.sets

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.sets]

    def show_result(self, found: Outcome) -> None:
        """Prints the record that the service would give."""
        from congruo_schemas.models import request_model, result_model

        names = dict(zip(request_model(self.question).set_fields, self.names, strict=True))
        show.records([result_model(self.question).of(found, **names)])

    def show_account(self, tolerance: float | None, heeds_faces: bool = False) -> None:
        """Prints how the files were read, and which defaults were applied."""
        is_alone = len(self.sets) == 1
        read = (f"{x.name}: " * (not is_alone) + account.of_set(x) for x in self.sets)
        show.detail("read", *read)
        # A single set is compared with itself.
        compared = self.sets * 2 if is_alone else self.sets
        defaults = account.defaults(compared, self.options, [tolerance], heeds_faces)
        show.detail("note", *defaults, *account.advice(self.files))


def run_job(asked: Asked) -> bool | None:
    """For a question that names no command: runs on the files the job that the service runs."""
    assert asked.question.job
    with asked.one_set_each("answering") as sets:
        found: Outcome = run_on(asked.question.job, sets, asked.keywords)
    if asked.json:
        asked.show_result(found)
    else:
        show.answer(asked.question, found, asked.names)
        asked.show_account(getattr(found, "tolerance", None))
    return found.is_yes


def register(app: typer.Typer, names: Iterable[str] = COMMANDS) -> None:
    for name in names:
        app.command(name, rich_help_panel="On files")(with_reader(_command(COMMANDS[name])))


def _command(question: Question) -> Callable[..., None]:
    work = pkgutil.resolve_name(f"{__package__}.{question.command}")
    _, *own = inspect.signature(work).parameters.values()
    # A command that takes any number of files declares them itself.
    takes_many = any(each.annotation == opt.Files for each in own)
    sets = [] if takes_many else ["file"] if len(question.sets) == 1 else question.sets
    options = {each.name: _flag(each) for each in question.options}

    def command(reader: Reader, json: bool, **given: Any) -> None:
        paths, chosen = [given[name] for name in sets], {name: given[name] for name in options}
        asked = Asked(question, reader, paths, json, chosen)
        raise typer.Exit(OF_VERDICT[work(asked, **{x.name: given[x.name] for x in own})])

    command.__doc__ = question.summary if work is run_job else work.__doc__
    files = [keyword(name, Annotated[str, typer.Argument(metavar=name.upper())]) for name in sets]
    flags = options | {each.name: each for each in own}
    return declared(command, [*files, *flags.values(), keyword("json", opt.Json, False)])


def _flag(option: Option) -> inspect.Parameter:
    kind, looks = _SHARED_OPTIONS.get(option.name, (option.kind, {"help": option.help}))
    return flag(option.name, kind, option.default, **looks)

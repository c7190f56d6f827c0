"""The entry point. Its exit status is `cmp`'s, so no failure may end with 1, which means "no"."""

import gc
import io
import os
import signal
import sys
import traceback
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from congruo import Code, Error, __version__, kernel_name
from congruo.errors import invalid, quote
from congruo_service.cli import files, show
from congruo_service.cli.advice import in_flags
from congruo_service.cli.status import TROUBLE

_KAFKA_FLAG = "--kafka-"
_WITHOUT_KAFKA_FLAGS = {"broker", "demo", *files.COMMANDS}


def main() -> NoReturn:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    arguments = sys.argv[1:]
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that is not UTF-8 has no degree sign, and that must not cost the verdict.
        sys.stdout.reconfigure(errors="backslashreplace")
    status = 0
    try:
        try:
            arguments = _lift_kafka_flags(arguments)
            _application(arguments)(arguments, prog_name="congruo")
        except SystemExit as end:
            # Typer ends with 1 when the reader of a pipe has gone.
            closed_pipe = isinstance(end.__context__, BrokenPipeError)
            status = 128 + signal.SIGPIPE if closed_pipe else int(end.code or 0)
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    except BrokenPipeError:
        status = 128 + signal.SIGPIPE
    except Exception as error:
        _report(error, as_json="--json" in arguments)
        status = TROUBLE
    sys.stderr.flush()
    # Everything is closed by now, but for threads that may wait on a broker that is down.
    os._exit(status)


def _application(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_congruo)
    # Kafka's libraries take longer to load than most files take to compare, and so do the flags
    # of the commands that were not asked for.
    asked = [name for name in arguments[:1] if name in files.COMMANDS]
    files.register(app, asked or files.COMMANDS)
    if not asked:
        from congruo_service.cli import clients, servers

        servers.register(app)
        clients.register(app)
    else:
        # Sets and their classes hold no cycles, and looking for some costs a tenth of the work.
        gc.freeze()
        gc.set_threshold(200_000)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"congruo {__version__} ({kernel_name()})")
        raise typer.Exit


def _congruo(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Tells, exactly, whether one point set is a rigid copy of another, and by what motion.

    Exit status: 0 congruent or done, 1 not congruent, 2 trouble, 3 undecided.
    """


def _lift_kafka_flags(arguments: list[str]) -> list[str]:
    """`--kafka-linger-ms 5` is `CONGRUO_KAFKA_LINGER_MS=5`. There are too many to declare."""
    rest, remaining = [], iter(arguments)
    for argument in remaining:
        if argument == "--":
            rest += [argument, *remaining]
        elif argument.startswith(_KAFKA_FLAG):
            flag, is_joined, value = argument.partition("=")
            name = f"CONGRUO_{flag[2:].upper().replace('-', '_')}"
            value = value if is_joined else next(remaining, "")
            if not value or (not is_joined and value.startswith("--") and value[2:3].isalpha()):
                raise invalid(f"{quote(flag)} needs a value")
            os.environ[name] = value
        else:
            rest.append(argument)
    if rest != arguments and rest and rest[0] in _WITHOUT_KAFKA_FLAGS:
        raise invalid(f"congruo {rest[0]} takes no Kafka property; leave out {_KAFKA_FLAG}…")
    return rest


def _report(error: Exception, as_json: bool) -> None:
    if isinstance(error, OSError):
        error = Error(Code.UNAVAILABLE, str(error))
    elif not isinstance(error, Error):
        traceback.print_exception(error)
        error = Error(Code.INTERNAL, f"an internal fault, {type(error).__name__}; please report it")
    error = in_flags(error)
    show.problem(error.code, error.message)
    if as_json:
        from congruo_schemas.results import ErrorResult

        with suppress(OSError):
            show.records([ErrorResult.of(error)])
            sys.stdout.flush()

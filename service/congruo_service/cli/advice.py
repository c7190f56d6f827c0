"""The core's errors name the arguments to pass. On the command line those are flags."""

import shlex

from congruo.errors import Argument, Error
from congruo.readers.file import file_name


def in_flags(error: Error) -> Error:
    """The error with flags for its arguments. Bytes that are not UTF-8 are escaped, for JSON."""
    return Error(error.code, file_name(error.spelled(as_flag)))


def as_flag(argument: Argument) -> str:
    flag = f"--{argument.name.replace('_', '-')}"
    if argument.value is None or argument.value is True:
        return flag
    return f"{flag} {shlex.quote(str(argument.value))}"

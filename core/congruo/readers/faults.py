"""A reader says what is wrong and on which line. The file adds its own name."""

from congruo.errors import Code, Error, Part


class Fault(Error):
    def __init__(self, line: int | None, *parts: Part, code: Code = Code.INVALID_REQUEST) -> None:
        super().__init__(code, *parts)
        self.line = line

    @classmethod
    def of(cls, line: int | None, error: Error) -> "Fault":
        return error if isinstance(error, Fault) else cls(line, *error.parts, code=error.code)

    def in_file(self, name: str, line_is: str = "line") -> Error:
        place = f"{name}, {line_is} {self.line}" if self.line else name
        return self.about(place)


def cut_short(line: int | None, found: int, promised: int, what: str) -> Fault:
    return Fault(line, f"the file is cut short: it ends after {found:,} of its {promised:,} {what}")

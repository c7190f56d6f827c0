"""Text for people: counts, and users' text made safe for a terminal or a log line."""


def printable(text: str) -> str:
    """The text with its control characters spelled out. Other scripts stay as they are."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"

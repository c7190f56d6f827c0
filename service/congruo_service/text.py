"""Users' text, made safe for a terminal or a log line."""


def printable(text: str) -> str:
    """The text with its control characters spelled out. Other scripts stay as they are."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)

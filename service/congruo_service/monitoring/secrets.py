"""Keeps passwords out of text that libraries wrote."""

from collections.abc import Iterable


def masked(text: str, secrets: Iterable[str]) -> str:
    """Each is also found as `repr` spells it, which is how exceptions quote their arguments."""
    spellings = {
        spelling
        for secret in secrets
        for spelling in (secret, repr(secret)[1:-1], repr(secret.encode(errors="replace"))[2:-1])
        if spelling
    }
    for spelling in sorted(spellings, key=len, reverse=True):
        text = text.replace(spelling, "***")
    return text

"""Keeps passwords out of text that libraries wrote."""

from collections.abc import Iterable


def masked(text: str, secrets: Iterable[str]) -> str:
    """The text without the secrets, also where `repr` has escaped them, as in an exception."""
    spellings = {
        spelling
        for secret in secrets
        for spelling in (secret, repr(secret)[1:-1], repr(secret.encode(errors="replace"))[2:-1])
        if spelling
    }
    for spelling in sorted(spellings, key=len, reverse=True):
        text = text.replace(spelling, "***")
    return text

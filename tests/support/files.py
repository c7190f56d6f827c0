"""Writes files, and reads their points back."""

from fractions import Fraction

import pytest

import congruo
from congruo.points.batch import entries
from congruo_service.cli.advice import in_flags


def written(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def as_written(path, **hints):
    """Degrees stay degrees, unless the test asks for metres."""
    return congruo.read(path, **{"plane": not hints.get("metres")} | hints)


def labelled(path, **hints):
    chunks = as_written(path, **hints).read()
    return [(point, label) for chunk in chunks for point, _, label in entries(chunk.batch)]


def points(path, **hints):
    return [point for point, _ in labelled(path, **hints)]


def exact(text):
    """`"1.5 2; 3 4"` as points."""
    return [tuple(map(Fraction, point.split())) for point in text.split(";")]


def refusal(path, **hints):
    """The message as the command prints it, with the folder taken off the file's name."""
    with pytest.raises(congruo.Error) as caught:
        points(path, **hints)
    assert caught.value.message.startswith(str(path))
    return in_flags(caught.value).message.removeprefix(f"{path.parent}/")

"""Limits on how far a small file may expand, checked before the work of expanding it."""

from collections.abc import Iterable
from typing import BinaryIO

from congruo.errors import Code
from congruo.readers.faults import Fault

FREE_BYTES = 64 << 20
"""Up to this size, anything may expand by any ratio."""
RATIO = 200
WHOLE_BYTES = 2 << 30
"""Of a file that has to be in memory all at once."""


def check(packed: int, expanded: int) -> None:
    if expanded > max(FREE_BYTES, RATIO * packed):
        raise too_large(
            f"its {packed:,} bytes expand to {expanded:,} or more; past {FREE_BYTES >> 20} MiB, "
            f"the limit is {RATIO} times a file's size"
        )


def members(stream: BinaryIO) -> list[str]:
    """The names in a zip archive, or none if it is damaged. Checks how far it expands."""
    import zipfile

    try:
        with zipfile.ZipFile(stream) as archive:
            found = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return []
    # `zipfile` gives no more of a member than its stated size, so a false one gains nothing.
    check(stream.seek(0, 2), sum(each.file_size for each in found))
    return [each.filename for each in found]


def whole(blocks: Iterable[bytes]) -> bytes:
    data = bytearray()
    for more in blocks:
        data += more
        if len(data) > WHOLE_BYTES:
            raise too_large(f"this format is read in memory, up to {WHOLE_BYTES >> 30} GiB")
    return bytes(data)


def too_large(message: str) -> Fault:
    return Fault(None, message, code=Code.LIMIT_EXCEEDED)

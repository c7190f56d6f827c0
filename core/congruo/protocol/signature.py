"""The text of a signature: `<method><version>-<seed id>-<digest>-<hand>`.

The digest covers the set's own invariant and its mirror image's, in sorted order, so that both sets
get the same one. The hand says which is the set's own: `l` the lower, `r` the higher, `s` both.
"""

from base64 import b32encode
from hashlib import blake2b

from congruo.algebra.field import Field

_OTHER_HAND = {"l": "r", "r": "l", "s": "s"}


def signature_text(
    method: str,
    field: Field,
    *,
    dimension: int,
    count: int,
    own: tuple[int, ...],
    mirrored: tuple[int, ...],
) -> str:
    numbers = (dimension, count, *min(own, mirrored), *max(own, mirrored))
    message = ",".join(f"{number:x}" for number in numbers).encode()
    digest = blake2b(message, key=field.key, digest_size=20, person=b"congruo.sign").digest()
    hand = "s" if own == mirrored else "l" if own < mirrored else "r"
    return f"{prefix(method, field)}{b32encode(digest).decode().lower()}-{hand}"


def prefix(method: str, field: Field) -> str:
    return f"{method}-{field.seed_id.hex()}-"


def mirror_of(signature: str) -> str:
    return signature[:-1] + _OTHER_HAND[signature[-1]]

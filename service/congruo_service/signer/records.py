"""Encodes a signed set's record for the signatures topic, and its catalog move.

It bypasses the pydantic models, which would take a quarter of the signer's time. A test checks that
the two agree.
"""

from typing import NamedTuple

import msgspec

from congruo import Signature
from congruo_service.classes.members import Check, Member

_encode = msgspec.json.Encoder().encode


class Values(NamedTuple):
    signature: bytes
    """A `SignResult`."""
    member: bytes


def values_of(
    name: str, signed: Signature, check: Signature | None, rejected_events: int, at: dict[str, int]
) -> Values:
    assert signed.pose is not None
    magnitude_bits, denominator_bits, common_denominator = signed.pose.heights
    pose = {
        "centroid": list(map(str, signed.pose.centroid)),
        "frame": list(map(str, signed.pose.frame)),
        "mirror_frame": list(map(str, signed.pose.mirror_frame)),
        "magnitude_bits": magnitude_bits,
        "denominator_bits": denominator_bits,
        "common_denominator": str(common_denominator),
    }
    spelled = msgspec.Raw(_encode(pose))
    result = {
        "status": "ok",
        "algorithm": signed.algorithm,
        "passes": signed.passes,
        "replays": signed.replays,
        "rejected_events": rejected_events,
        "at": at,
        "type": "sign",
        "set": name,
        "count": signed.count,
        "dimension": signed.dimension,
        "signature": signed.signature,
        "mirror_signature": signed.mirror_signature,
        "symmetry_order": signed.symmetry_order,
        "pose": spelled,
    }
    proof = Check(check.signature, check.pose) if check and check.pose else None
    return Values(_encode(result), Member(spelled, at, proof).to_bytes())

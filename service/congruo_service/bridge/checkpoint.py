"""What commits with a partition's rows: how far they have got, and what they were made with."""

import json

import msgspec

from congruo import Code, Error

FORMAT = 2
"""Rows of format 1 name no table, and are never in metres. See `PartitionState.from_bytes`."""
RESETTING = "--reset"
"""A reset stores this as the flags, so that no bridge goes on from one that was interrupted."""


class Checkpoint(msgspec.Struct, frozen=True):
    format: int
    flags: str
    input_topic_id: str
    input_partitions: int
    changelog_topic_id: str
    points_topic_id: str
    next_offset: int

    def to_bytes(self) -> bytes:
        return msgspec.json.encode(self)

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Checkpoint":
        try:
            # A later format may have other fields.
            if json.loads(stored)["format"] in (1, FORMAT):
                return msgspec.json.decode(stored, type=cls)
        except (ValueError, KeyError, TypeError):
            pass
        raise Error(
            Code.INCOMPATIBLE_STATE,
            "the bridge's checkpoint is damaged, or has a later format than this release reads",
        )

"""`auto.certify.motion_between`, which the kernel does for most pairs."""

from contextlib import suppress

from congruo import native
from congruo.algebra.field import Field
from congruo.algebra.motion import Motion
from congruo.auto import certify
from congruo.auto.placements import kernel_motion
from congruo.protocol.outcomes import Pose


def motion_between(a: Pose, b: Pose, reflected: bool, field: Field) -> Motion | None:
    if native.enabled:
        ours, theirs = ((x.centroid, x.frame, x.mirror_frame, x.heights) for x in (a, b))
        with suppress(OverflowError):
            if found := native.kernel.motion_between(field.kernel, ours, theirs, reflected):
                return kernel_motion(*found, reflected)
    return certify.motion_between(a, b, reflected, field)

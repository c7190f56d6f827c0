"""`auto.certify.motion_between`, which the kernel does for most pairs of 2D sets."""

from contextlib import suppress

from congruo import native
from congruo.algebra.field import Field
from congruo.algebra.motion import Motion
from congruo.auto import certify
from congruo.auto.plane.held import kernel_motion
from congruo.protocol.outcomes import Pose


def motion_between(a: Pose, b: Pose, reflected: bool, field: Field) -> Motion | None:
    if native.enabled and len(a.centroid) == 2:
        poses = ((each.centroid, each.frame, each.mirror_frame, each.heights) for each in (a, b))
        with suppress(OverflowError):
            if found := native.kernel.plane_motion(
                field.kernel, next(poses), next(poses), reflected
            ):
                return kernel_motion(*found, reflected)
    return certify.motion_between(a, b, reflected, field)

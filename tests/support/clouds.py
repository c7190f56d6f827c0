"""Arrays as the tolerance's clouds."""

from fractions import Fraction

from congruo.tolerance.cloud import Cloud
from congruo.tolerance.net_points import NetPoints


def cloud(points, labels=None):
    """Each number is taken as it prints."""
    net, labels = NetPoints("set", points.shape[1]), labels or [None] * len(points)
    exact = (tuple(Fraction(str(x)) for x in point) for point in points.tolist())
    net.absorb([(point, 1, label) for point, label in zip(exact, labels, strict=True)])
    return Cloud.of_points(net.array().sorted())

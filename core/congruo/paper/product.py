"""The product anchor Π (z − c), over the k points z that are not on the centroid."""

from gmpy2 import invert, mpz

from congruo.auto.plane.gaussian import Gaussian, power, times
from congruo.paper.centroid import Centroid
from congruo.paper.scope import Bounds, Vector
from congruo.points.batch import Batch


class OffsetProduct:
    def __init__(self, centroid: Centroid, bounds: Bounds) -> None:
        self.prime = centroid.prime
        self.centroid = centroid
        self.factors = 0
        """The paper's k."""
        self._bounds = bounds
        self._numerator: Gaussian = mpz(1), mpz(0)
        self._denominator = mpz(1)

    def absorb(self, batch: Batch) -> None:
        for point, weight in self._bounds.points(batch):
            self.multiply(point, weight)

    def multiply(self, point: Vector, weight: int) -> None:
        prime = self.prime
        u, v = self.centroid.offset(point)
        x, y = u.numerator * v.denominator, v.numerator * u.denominator
        if not (x % prime or y % prime):
            return
        self.factors += weight
        scale = u.denominator * v.denominator
        if weight < 0:
            x, y, scale = x * scale, -y * scale, x * x + y * y
        if abs(weight) > 1:
            (x, y), scale = power((x, y), abs(weight), prime), pow(scale, abs(weight), prime)
        self._numerator = times(self._numerator, (x, y), prime)
        self._denominator = self._denominator * scale % prime

    def value(self) -> Gaussian:
        return times(self._numerator, (invert(self._denominator, self.prime), 0), self.prime)

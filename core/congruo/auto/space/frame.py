"""A frame is a pair of vectors (a, b) that turn with the set. Its third axis is a×b.

On a line b = 0, and on a single spot a = 0 too. Any other frame has (a·a)(b·b) − (a·b)² ≠ 0.
"""

from typing import NamedTuple

from congruo.algebra.field import Field
from congruo.auto.space.vectors import Vector, cross, dot, transformed


class Frame(NamedTuple):
    a: Vector
    b: Vector

    def products(self, prime: int) -> tuple[int, int, int]:
        a, b = self
        return dot(a, a, prime), dot(a, b, prime), dot(b, b, prime)

    def spans_a_plane(self, prime: int) -> bool:
        """Stricter than a×b ≠ 0, since a×b may be isotropic."""
        aa, ab, bb = self.products(prime)
        return (aa * bb - ab * ab) % prime != 0

    def axes(self, mirrored: bool, prime: int) -> tuple[Vector, Vector, Vector]:
        a, b = self
        return a, b, cross(b, a, prime) if mirrored else cross(a, b, prime)

    def offset(self, mirrored: bool, field: Field) -> Vector:
        """From the centroid to the probe: r₁a + r₂b ± r₃(a×b)."""
        columns = tuple(zip(*self.axes(mirrored, field.prime), strict=True))
        return transformed(columns, field.probe, field.prime)

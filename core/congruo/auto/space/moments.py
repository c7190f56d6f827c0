"""The central moments M = Σ u⊗u and T = Σ u⊗u⊗u, from the live sketch.

A shift leaves them alone, and they turn with the set. So do a = Σ |u|²u and b = M·a.
"""

from dataclasses import dataclass

from congruo.auto.space.vectors import Vector, dot, scaled, transformed
from congruo.sketch.sums import Sums

# Where Σ xᵢxⱼ and Σ xᵢxⱼxₖ stand among the raw moments.
_SECOND = ((3, 4, 5), (4, 6, 7), (5, 7, 8))
_THIRD = (
    ((9, 10, 11), (10, 12, 13), (11, 13, 14)),
    ((10, 12, 13), (12, 15, 16), (13, 16, 17)),
    ((11, 13, 14), (13, 16, 17), (14, 17, 18)),
)


@dataclass(frozen=True, slots=True)
class Moments:
    centroid: Vector
    second: list[list[int]]
    third: list[list[list[int]]]
    a: Vector
    b: Vector
    prime: int

    @classmethod
    def of(cls, sums: Sums) -> "Moments":
        prime, raw = sums.field.prime, sums.moments
        c = scaled(tuple(raw[:3]), pow(sums.count, -1, prime), prime)
        m = [
            [(raw[at] - c[i] * raw[j]) % prime for j, at in enumerate(row)]
            for i, row in enumerate(_SECOND)
        ]
        t = [
            [
                [
                    (raw[at] - c[i] * raw[_SECOND[j][k]] - c[j] * m[i][k] - c[k] * m[i][j]) % prime
                    for k, at in enumerate(row)
                ]
                for j, row in enumerate(layer)
            ]
            for i, layer in enumerate(_THIRD)
        ]
        a = tuple((layer[0][0] + layer[1][1] + layer[2][2]) % prime for layer in t)
        return cls(c, m, t, a, transformed(m, a, prime), prime)

    def first_difference(self, other: "Moments") -> int | None:
        """A degree at which the two differ in a way that no motion could change."""
        if self._second_invariants() != other._second_invariants():
            return 2
        return 3 if self._third_invariants() != other._third_invariants() else None

    def along(self, direction: Vector) -> tuple[int, int]:
        """Σ (u·d)² and Σ (u·d)³, which a turned set has along the turned direction."""
        prime = self.prime
        cubic = [transformed(layer, direction, prime) for layer in self.third]
        return (
            dot(direction, transformed(self.second, direction, prime), prime),
            dot(direction, transformed(cubic, direction, prime), prime),
        )

    def _second_invariants(self) -> list[int]:
        """The traces of M, M² and M³."""
        m, prime = self.second, self.prime
        traces = (
            m[0][0] + m[1][1] + m[2][2],
            sum(dot(row, row, prime) for row in m),
            sum(dot(row, transformed(m, row, prime), prime) for row in m),
        )
        return [trace % prime for trace in traces]

    def _third_invariants(self) -> list[int]:
        a, b, prime = self.a, self.b, self.prime
        size = sum(dot(row, row, prime) for layer in self.third for row in layer)
        return [size % prime, dot(a, a, prime), dot(a, b, prime), dot(b, b, prime)]

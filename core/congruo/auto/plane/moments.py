"""The central moments M(a, b) = Σ uᵃ ūᵇ, where u = z − c and c is the centroid.

A shift leaves them alone, a rotation ρ multiplies M(a, b) by ρ^(a − b), and a mirror conjugates it.
"""

from dataclasses import dataclass

from congruo.auto.plane.gaussian import Gaussian, conjugate, norm, power, times
from congruo.sketch.sums import Sums


@dataclass(frozen=True, slots=True)
class Moments:
    centroid: Gaussian
    central: dict[tuple[int, int], Gaussian]
    prime: int

    @classmethod
    def of(cls, sums: Sums) -> "Moments":
        prime, n = sums.field.prime, sums.count
        x, y, xx, xy, yy, xxx, xxy, xyy, yyy, *quartics = sums.moments
        share = pow(n, -1, prime)
        cx, cy = x * share % prime, y * share % prime
        # columns[j][i] is Σ xⁱyʲ. Shift x along the columns, then y along the rows.
        columns = [[n, x, xx, xxx], [y, xy, xxy], [yy, xyy], [yyy], []]
        columns = [_shifted([*c, top], cx, prime) for c, top in zip(columns, quartics, strict=True)]
        m = [_shifted([column[i] for column in columns[: 5 - i]], cy, prime) for i in range(5)]
        central = {
            (1, 1): (m[2][0] + m[0][2], 0),
            (2, 0): (m[2][0] - m[0][2], 2 * m[1][1]),
            (2, 1): (m[3][0] + m[1][2], m[2][1] + m[0][3]),
            (3, 0): (m[3][0] - 3 * m[1][2], 3 * m[2][1] - m[0][3]),
            (2, 2): (m[4][0] + 2 * m[2][2] + m[0][4], 0),
            (3, 1): (m[4][0] - m[0][4], 2 * (m[3][1] + m[1][3])),
            (4, 0): (m[4][0] - 6 * m[2][2] + m[0][4], 4 * (m[3][1] - m[1][3])),
        }
        reduced = {order: (re % prime, im % prime) for order, (re, im) in central.items()}
        return cls((cx, cy), reduced, prime)

    def mirrored(self) -> "Moments":
        central = {order: conjugate(value, self.prime) for order, value in self.central.items()}
        return Moments(conjugate(self.centroid, self.prime), central, self.prime)

    def first_difference(self, other: "Moments") -> tuple[int, int] | None:
        """An order at which the two differ in size, which no motion could change."""
        for order, value in self.central.items():
            if norm(value, self.prime) != norm(other.central[order], self.prime):
                return order
        return None

    def turn_into(self, other: "Moments", rotation: Gaussian) -> bool:
        return all(
            times(value, power(rotation, a - b, self.prime), self.prime) == other.central[a, b]
            for (a, b), value in self.central.items()
        )


def _shifted(sums: list[int], centre: int, prime: int) -> list[int]:
    """From Σ w·xᵏ to Σ w·(x − centre)ᵏ, for each k at once, as in a table of differences."""
    for done in range(1, len(sums)):
        for k in range(len(sums) - 1, done - 1, -1):
            sums[k] = (sums[k] - centre * sums[k - 1]) % prime
    return sums

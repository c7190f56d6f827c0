"""Arithmetic in F_p[i], which is a field because p ≡ 3 (mod 4)."""

from typing import TypeAlias

Gaussian: TypeAlias = tuple[int, int]

ZERO: Gaussian = (0, 0)
ONE: Gaussian = (1, 0)


def times(a: Gaussian, b: Gaussian, prime: int) -> Gaussian:
    return (a[0] * b[0] - a[1] * b[1]) % prime, (a[0] * b[1] + a[1] * b[0]) % prime


def conjugate(a: Gaussian, prime: int) -> Gaussian:
    return a[0], -a[1] % prime


def norm(a: Gaussian, prime: int) -> int:
    return (a[0] * a[0] + a[1] * a[1]) % prime


def divided(a: Gaussian, b: Gaussian, prime: int) -> Gaussian:
    return times(times(a, conjugate(b, prime), prime), (pow(norm(b, prime), -1, prime), 0), prime)


def power(a: Gaussian, exponent: int, prime: int) -> Gaussian:
    """A negative exponent needs a ≠ 0."""
    if exponent < 0:
        a, exponent = divided(ONE, a, prime), -exponent
    if exponent <= 1:
        return a if exponent else ONE
    # Loading gmpy2 takes longer than the kernel takes to sign a thousand sets.
    from gmpy2 import mpz

    x, y, modulus = mpz(a[0]), mpz(a[1]), mpz(prime)
    real, imaginary = x, y
    for bit in bin(exponent)[3:]:
        real, imaginary = (real + imaginary) * (real - imaginary), 2 * real * imaginary
        if bit == "1":
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
        real, imaginary = real % modulus, imaginary % modulus
    return int(real), int(imaginary)


def quarter_turns(a: Gaussian, prime: int) -> list[Gaussian]:
    x, y = a
    return [(x, y), (-y % prime, x), (-x % prime, -y % prime), (y, -x % prime)]

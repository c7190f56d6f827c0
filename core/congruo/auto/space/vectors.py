"""Arithmetic in F_p³. Unlike the plane, it has isotropic vectors: u ≠ 0 with u·u = 0."""

from collections.abc import Sequence
from typing import TypeAlias

Vector: TypeAlias = tuple[int, ...]

ZERO: Vector = (0, 0, 0)
AXES: tuple[Vector, ...] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))


def dot(u: Sequence[int], v: Sequence[int], prime: int) -> int:
    return (u[0] * v[0] + u[1] * v[1] + u[2] * v[2]) % prime


def cross(u: Vector, v: Vector, prime: int) -> Vector:
    (a, b, c), (x, y, z) = u, v
    return (b * z - c * y) % prime, (c * x - a * z) % prime, (a * y - b * x) % prime


def plus(u: Vector, v: Vector, prime: int) -> Vector:
    return (u[0] + v[0]) % prime, (u[1] + v[1]) % prime, (u[2] + v[2]) % prime


def minus(u: Vector, v: Vector, prime: int) -> Vector:
    return (u[0] - v[0]) % prime, (u[1] - v[1]) % prime, (u[2] - v[2]) % prime


def scaled(u: Vector, factor: int, prime: int) -> Vector:
    return u[0] * factor % prime, u[1] * factor % prime, u[2] * factor % prime


def transformed(rows: Sequence[Sequence[int]], u: Sequence[int], prime: int) -> Vector:
    return dot(rows[0], u, prime), dot(rows[1], u, prime), dot(rows[2], u, prime)

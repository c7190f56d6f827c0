"""Exact vectors in space."""

from gmpy2 import mpq

from congruo.paper.scope import Vector

ORIGIN: Vector = (mpq(0),) * 3
AXES: list[Vector] = [tuple(mpq(int(i == j)) for j in range(3)) for i in range(3)]


def plus(u: Vector, v: Vector) -> Vector:
    return u[0] + v[0], u[1] + v[1], u[2] + v[2]


def minus(u: Vector, v: Vector) -> Vector:
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


def scaled(u: Vector, factor: mpq) -> Vector:
    return u[0] * factor, u[1] * factor, u[2] * factor


def dot(u: Vector, v: Vector) -> mpq:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


def cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


def along(u: Vector, direction: Vector) -> Vector:
    """The projection of u."""
    return scaled(direction, dot(u, direction) / dot(direction, direction))

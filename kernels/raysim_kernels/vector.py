"""Arithmetic on 3-tuples."""

import math

from numpy.typing import NDArray

from .device import ONE, ZERO, Vector, device


@device
def load(table: NDArray, row: int, column: int) -> Vector:
    """The three numbers of a row that start at that column."""
    return table[row, column], table[row, column + 1], table[row, column + 2]


@device
def dot(a: Vector, b: Vector) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@device
def minus(a: Vector, b: Vector) -> Vector:
    """The vector from `b` to `a`."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@device
def negated(a: Vector) -> Vector:
    """The opposite vector."""
    return -a[0], -a[1], -a[2]


@device
def scaled(a: Vector, factor: float) -> Vector:
    """The vector times a number."""
    return a[0] * factor, a[1] * factor, a[2] * factor


@device
def along(origin: Vector, direction: Vector, distance: float) -> Vector:
    """The point `origin + direction * distance`."""
    return (
        origin[0] + direction[0] * distance,
        origin[1] + direction[1] * distance,
        origin[2] + direction[2] * distance,
    )


@device
def unit(a: Vector) -> Vector:
    """The same direction, with length 1."""
    return scaled(a, ONE / math.sqrt(dot(a, a)))


@device
def reflected(direction: Vector, normal: Vector) -> Vector:
    """The direction's mirror image in the plane with that unit normal."""
    height = dot(direction, normal)
    return along(direction, normal, -(height + height))


@device
def rotated(x: float, y: float, cosine: float, sine: float) -> tuple[float, float]:
    """A point of a plane, turned anticlockwise by the angle with that cosine and sine."""
    return cosine * x - sine * y, cosine * y + sine * x


@device
def rotated_back(x: float, y: float, cosine: float, sine: float) -> tuple[float, float]:
    """The same point turned clockwise, which undoes `rotated`."""
    return cosine * x + sine * y, cosine * y - sine * x


@device
def about(normal: Vector, local: Vector) -> Vector:
    """A direction given around +z, turned to lie around `normal` (Duff et al. 2017)."""
    sign = ONE if normal[2] >= ZERO else -ONE
    a = -ONE / (sign + normal[2])
    b = normal[0] * normal[1] * a
    tangent = (ONE + sign * normal[0] * normal[0] * a, sign * b, -sign * normal[0])
    bitangent = (b, sign + normal[1] * normal[1] * a, -normal[1])
    return along(along(scaled(tangent, local[0]), bitangent, local[1]), normal, local[2])


@device
def cross(a: Vector, b: Vector) -> Vector:
    """The vector product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@device
def taken(field: NDArray) -> Vector:
    """The three numbers of a record's field."""
    return field[0], field[1], field[2]


@device
def put(field: NDArray, vector: Vector) -> None:
    """Write three numbers to a record's field."""
    field[0] = vector[0]
    field[1] = vector[1]
    field[2] = vector[2]

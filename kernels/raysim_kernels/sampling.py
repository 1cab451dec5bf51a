"""Owen-scrambled Sobol numbers (Burley 2020), and the directions drawn from them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .device import HALF, ONE, PI, TWO, ZERO, Vector, device, f32, i32, u32

_INDEX_BYTES = 3  # of a point's index, each of which has a table in each dimension
_INDEX_BITS = 8 * _INDEX_BYTES
_TABLE_SIZE = 256  # the values of a byte
DIMENSION_STRIDE = _INDEX_BYTES * _TABLE_SIZE
_SEMICIRCLE_ENTRIES = 513  # straight lines between them move the mean cosine by about 1e-6


class _Polynomial(NamedTuple):
    """The primitive polynomial of one dimension, as Joe and Kuo (2008) list it."""

    degree: int
    coefficients: int  # the inner ones, as bits
    initial_numbers: tuple[int, ...]


# Dimensions 1 to 7, counted from 0. Dimension 0 needs none.
_POLYNOMIALS = (
    _Polynomial(1, 0, (1,)),
    _Polynomial(2, 1, (1, 3)),
    _Polynomial(3, 1, (1, 3, 1)),
    _Polynomial(3, 2, (1, 1, 1)),
    _Polynomial(4, 1, (1, 1, 3, 3)),
    _Polynomial(4, 4, (1, 3, 5, 13)),
    _Polynomial(5, 2, (1, 1, 5, 5, 17)),
)


def _direction_numbers(polynomial: _Polynomial) -> list[int]:
    """One for each bit of the index, by Sobol's recurrence. That of bit b has b + 1 bits."""
    degree = polynomial.degree
    numbers = list(polynomial.initial_numbers)
    for bit in range(degree, _INDEX_BITS):
        number = numbers[bit - degree] ^ (numbers[bit - degree] << degree)
        for k in range(1, degree):
            if (polynomial.coefficients >> (degree - 1 - k)) & 1:
                number ^= numbers[bit - k] << k
        numbers.append(number)
    return numbers


def _each_reversed(numbers: list[int]) -> list[int]:
    digits = [f"{number:0{bit + 1}b}" for bit, number in enumerate(numbers)]
    return [int(binary[::-1], 2) for binary in digits]


def sobol_tables() -> NDArray:
    """uint32 [dimension, byte of the index, its value], flat: that byte's part of a Sobol point.

    A point is the XOR of its bytes' parts. Its bits are reversed, as the scramble needs them.
    """
    dimensions = [[1] * _INDEX_BITS, *map(_direction_numbers, _POLYNOMIALS)]
    numbers = np.array([_each_reversed(numbers) for numbers in dimensions])
    numbers = numbers.reshape(len(dimensions), _INDEX_BYTES, 1, 8)
    is_set = (np.arange(_TABLE_SIZE)[:, None] >> np.arange(8)) & 1  # [value, bit]
    terms = np.where(is_set, numbers, 0)  # [dimension, byte, value, bit]
    return np.bitwise_xor.reduce(terms, axis=-1).astype(np.uint32).ravel()


@device
def mix(seed: int, value: int) -> int:
    """A new seed from a seed and a number."""
    # The two constants are the first 64 bits of the golden ratio's fraction.
    spread = u32(u32(u32(value) * u32(0x9E3779B9)) + u32(0x7F4A7C15))
    x = u32(u32(seed) ^ spread)
    # Wellons's integer hash "lowbias32".
    x = u32(u32(x ^ u32(x >> u32(16))) * u32(0x7FEB352D))
    x = u32(u32(x ^ u32(x >> u32(15))) * u32(0x846CA68B))
    return u32(x ^ u32(x >> u32(16)))


@device
def _swap_bits(x: int, mask: int, width: int) -> int:
    """Exchange each group of bits under the mask with the group of that width above it."""
    lowered = u32(u32(x >> u32(width)) & u32(mask))
    raised = u32(u32(x & u32(mask)) << u32(width))
    return u32(lowered | raised)


@device
def _reverse_bits(x: int) -> int:
    x = _swap_bits(x, 0x55555555, 1)
    x = _swap_bits(x, 0x33333333, 2)
    x = _swap_bits(x, 0x0F0F0F0F, 4)
    x = _swap_bits(x, 0x00FF00FF, 8)
    return _swap_bits(x, 0x0000FFFF, 16)


@device
def _permute(x: int, seed: int) -> int:
    """A hash in which each bit depends only on lower bits (Laine and Karras; Vegdahl 2021)."""
    x = u32(x ^ u32(x * u32(0x3D20ADEA)))
    x = u32(x + seed)
    x = u32(x * u32(u32(seed >> u32(16)) | u32(1)))
    x = u32(x ^ u32(x * u32(0x05526C56)))
    return u32(x ^ u32(x * u32(0x53A22864)))


@device
def shuffled(index: int, seed: int) -> int:
    """The index in another order of the sequence, where aligned powers of two stay stratified."""
    return _reverse_bits(_permute(_reverse_bits(u32(index)), seed))


@device
def sobol(tables: NDArray, index: int, dimension: int, seed: int) -> float:
    """One coordinate, inside (0, 1), of one point of the sequence that `seed` scrambles."""
    index = u32(index)
    start = u32(dimension * DIMENSION_STRIDE)
    low_byte = u32(index & u32(0xFF))
    middle_byte = u32(u32(index >> u32(8)) & u32(0xFF))
    high_byte = u32(u32(index >> u32(16)) & u32(0xFF))
    point = u32(
        tables[u32(start + low_byte)]
        ^ tables[u32(start + u32(_TABLE_SIZE) + middle_byte)]
        ^ tables[u32(start + u32(2 * _TABLE_SIZE) + high_byte)]
    )
    bits = _reverse_bits(_permute(point, mix(seed, dimension)))
    # A float32 holds 24 bits. With the last of them set, the number is never 0 or 1/2.
    return f32(u32(u32(bits >> u32(8)) | u32(1))) * f32(2.0**-24)


@device
def _sine_cosine(angle: float) -> tuple[float, float]:
    """For angles within 45 degrees of 0. The library's sine would bring float64 to the GPU."""
    # Taylor's series. The first term left out is at most (pi / 4)**9 / 9! = 3e-7.
    square = angle * angle
    sine = angle * (ONE + square * (f32(-1 / 6) + square * (f32(1 / 120) - square * f32(1 / 5040))))
    return sine, math.sqrt(ONE - sine * sine)


@device
def disc_point(u: float, v: float) -> tuple[float, float]:
    """The x and y in the unit disc, by the concentric map of the square (Shirley and Chiu 1997)."""
    a = TWO * u - ONE
    b = TWO * v - ONE
    wide = abs(a) > abs(b)
    radius, other = (a, b) if wide else (b, a)
    sine, cosine = _sine_cosine(PI * f32(0.25) * other / radius)
    return (radius * cosine, radius * sine) if wide else (radius * sine, radius * cosine)


@device
def cosine_direction(u: float, v: float) -> Vector:
    """A direction around +z, with density proportional to its cosine."""
    x, y = disc_point(u, v)
    return x, y, math.sqrt(max(ZERO, ONE - x * x - y * y))


def semicircle_table() -> NDArray:
    """float32 [entry]: the x beyond which lies the share (entry / last entry)² of half a disc."""
    xs = np.cos(np.linspace(0, np.pi / 2, 2**16))
    beyond = (np.arccos(xs) - xs * np.sqrt(1 - xs**2)) / (np.pi / 2)
    return np.interp(np.linspace(0, 1, _SEMICIRCLE_ENTRIES) ** 2, beyond, xs).astype(np.float32)


@device
def fanned_direction(semicircle: NDArray, u: float, v: float) -> Vector:
    """As `cosine_direction`, but `u` alone sets the angle about the x axis.

    Rows along x look much the same all along their length. So nearly all of their light's edges lie
    across `u`, and evenly spaced numbers find those far better than points on a square do.
    """
    place = math.sqrt(ONE - abs(TWO * v - ONE)) * f32(_SEMICIRCLE_ENTRIES - 1)
    below = min(i32(place), i32(_SEMICIRCLE_ENTRIES - 2))
    x = semicircle[below] + (semicircle[below + 1] - semicircle[below]) * (place - f32(below))
    radius = math.sqrt(max(ONE - x * x, ZERO))
    sine = TWO * u - ONE
    return x if v > HALF else -x, radius * sine, radius * math.sqrt(ONE - sine * sine)


@device
def _doubled(sine: float, cosine: float) -> tuple[float, float]:
    """The sine and cosine of twice the angle."""
    return TWO * sine * cosine, cosine * cosine - sine * sine


@device
def circle_point(u: float) -> tuple[float, float]:
    """The sine and cosine of `u - 1/2` turns: a point of the unit circle."""
    quarter_angle = (u - HALF) * PI * HALF
    sine, cosine = _sine_cosine(quarter_angle)
    sine, cosine = _doubled(sine, cosine)
    return _doubled(sine, cosine)

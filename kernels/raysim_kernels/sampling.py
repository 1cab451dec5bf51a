"""Owen-scrambled Sobol numbers (Burley 2020), and the directions drawn from them."""

import math

import numpy as np
from numpy.typing import NDArray

from .device import ONE, PI, TWO, ZERO, Vector, device, f32, u32

MAX_INDEX = 2**24  # the tables cover three bytes of the index
# Degree, coefficients and initial numbers of dimensions 2 to 7, from Joe and Kuo (2008).
_POLYNOMIALS = (
    (1, 0, (1,)),
    (2, 1, (1, 3)),
    (3, 1, (1, 3, 1)),
    (3, 2, (1, 1, 1)),
    (4, 1, (1, 1, 3, 3)),
    (4, 4, (1, 3, 5, 13)),
)


def sobol_tables() -> NDArray:
    """Each dimension's bit-reversed Sobol point, for each value of each byte of the index."""
    matrices = [[1] * 24]
    for degree, coefficients, initial in _POLYNOMIALS:
        numbers = list(initial)
        for bit in range(degree, 24):
            number = numbers[bit - degree] ^ (numbers[bit - degree] << degree)
            for k in range(1, degree):
                number ^= ((coefficients >> (degree - 1 - k)) & 1) * (numbers[bit - k] << k)
            numbers.append(number)
        matrices.append(numbers)
    columns = np.array(
        [[int(f"{m:0{bit + 1}b}"[::-1], 2) for bit, m in enumerate(row)] for row in matrices]
    )
    bits = (np.arange(256)[:, None] >> np.arange(8)) & 1
    terms = columns.reshape(len(matrices), 3, 1, 8) * bits
    return np.bitwise_xor.reduce(terms, axis=-1).astype(np.uint32).ravel()


@device
def mix(seed: int, value: int) -> int:
    """A new seed from a seed and a number."""
    x = u32(u32(seed) ^ u32(u32(u32(value) * u32(0x9E3779B9)) + u32(0x7F4A7C15)))
    x = u32(u32(x ^ u32(x >> u32(16))) * u32(0x7FEB352D))
    x = u32(u32(x ^ u32(x >> u32(15))) * u32(0x846CA68B))
    return u32(x ^ u32(x >> u32(16)))


@device
def _swap_bits(x: int, mask: int, width: int) -> int:
    return u32(u32(u32(x >> u32(width)) & u32(mask)) | u32(u32(x & u32(mask)) << u32(width)))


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
    """Another order of the sequence, in which aligned powers of two stay stratified."""
    return _reverse_bits(_permute(_reverse_bits(u32(index)), seed))


@device
def sobol(tables: NDArray, index: int, dimension: int, seed: int) -> float:
    """One coordinate, inside (0, 1), of one point of the sequence that `seed` scrambles."""
    index = u32(index)
    start = u32(dimension * 768)
    point = u32(
        tables[u32(start + u32(index & u32(255)))]
        ^ tables[u32(start + u32(256) + u32(u32(index >> u32(8)) & u32(255)))]
        ^ tables[u32(start + u32(512) + u32(u32(index >> u32(16)) & u32(255)))]
    )
    bits = _reverse_bits(_permute(point, mix(seed, dimension)))
    return f32(u32(u32(bits >> u32(8)) | u32(1))) * f32(2.0**-24)


@device
def _sine_cosine(angle: float) -> tuple[float, float]:
    """For angles within 45 degrees of 0. The library's sine would bring float64 to the GPU."""
    square = angle * angle
    sine = angle * (ONE + square * (f32(-1 / 6) + square * (f32(1 / 120) - square * f32(1 / 5040))))
    return sine, math.sqrt(ONE - sine * sine)


@device
def disc_point(u: float, v: float) -> tuple[float, float]:
    """The concentric map from the unit square to the unit disc (Shirley and Chiu 1997)."""
    a, b = TWO * u - ONE, TWO * v - ONE
    wide = abs(a) > abs(b)
    radius, other = (a, b) if wide else (b, a)
    sine, cosine = _sine_cosine(PI * f32(0.25) * other / radius)
    return (radius * cosine, radius * sine) if wide else (radius * sine, radius * cosine)


@device
def cosine_direction(u: float, v: float) -> Vector:
    """A direction around +z, with density proportional to its cosine."""
    x, y = disc_point(u, v)
    return x, y, math.sqrt(max(ZERO, ONE - x * x - y * y))


@device
def circle_point(u: float) -> tuple[float, float]:
    """A point of the unit circle, at an angle proportional to `u`."""
    sine, cosine = _sine_cosine((u - f32(0.5)) * PI * f32(0.5))
    sine, cosine = TWO * sine * cosine, cosine * cosine - sine * sine
    return TWO * sine * cosine, cosine * cosine - sine * sine

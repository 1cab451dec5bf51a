"""The share of light that a surface mirrors, as a table against the cosine of incidence."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

COSINES = np.linspace(0, 1, 257)  # where every function of incidence is tabulated
COATING_INDEX = 1.29  # porous silica, as pvlib suggests


def _interface(cosine: NDArray, outer: float, inner: float) -> tuple[NDArray, NDArray]:
    """Fresnel's reflectance for the two polarisations, and the cosine inside."""
    inside = np.sqrt(np.maximum(1 - (outer / inner) ** 2 * (1 - cosine**2), 1e-12))
    s = (outer * cosine - inner * inside) / (outer * cosine + inner * inside)
    p = (inner * cosine - outer * inside) / (inner * cosine + outer * inside)
    return np.array([s, p]) ** 2, inside


def _in_series(first: NDArray, second: NDArray) -> NDArray:
    """Two partial mirrors, with all the reflections between them and no interference."""
    return first + (1 - first) ** 2 * second / np.maximum(1 - first * second, 1e-12)


def glass_reflectance(index: float, coated: bool, faces: int) -> NDArray:
    """Of unpolarised light, from one face of glass or from both faces of a pane."""
    if coated:
        outer, inside = _interface(COSINES, 1.0, COATING_INDEX)
        face = _in_series(outer, _interface(inside, COATING_INDEX, index)[0])
    else:
        face = _interface(COSINES, 1.0, index)[0]
    return (face if faces == 1 else _in_series(face, face)).mean(axis=0)


@cache
def rough_albedo(roughness: float) -> NDArray:
    """The share of light that Ward's lobe returns. The rest is scattered diffusely, not lost."""
    slope = roughness * np.sqrt(-np.log((np.arange(192) + 0.5) / 192))[:, None, None]
    turn = ((np.arange(32) + 0.5) * np.pi / 32)[:, None]
    facing = slope * np.cos(turn) * np.sqrt(1 - COSINES**2) + COSINES
    leaving = np.maximum(2 * facing / (1 + slope**2) - COSINES, 0)
    return np.minimum((2 * leaving / (leaving + COSINES + 1e-12)).mean(axis=(0, 1)), 1.0)


def hemispherical(curve: NDArray) -> float:
    """The mean of a function of incidence under light from all sides."""
    return float(np.trapezoid(2 * curve * COSINES, COSINES))

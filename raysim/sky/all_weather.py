"""The all-weather sky of Perez, Seals and Michalsky (1993), doi:10.1016/0038-092X(93)90017-I.

At an angle theta from the zenith and gamma from the sun, radiance is in proportion to

    (1 + a exp(b / cos theta)) * (1 + c exp(d gamma) + e cos² gamma)

The first factor is the gradation and the second the indicatrix. The parameters a to e follow from
the sun's zenith angle and the sky's clearness and brightness. Brightness is limited as Radiance's
gendaylit limits it.
"""

from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pvlib import atmosphere

from .patches import Patches, direction

# Between the model's eight bins, from overcast to clear.
_CLEARNESS_EDGES = (1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2)
_OVERCAST = 0  # the bin with formulas of its own for c and d
# [clearness bin, a to e, 1 to 4]
_COEFFICIENTS = np.array(
    [
        [
            [1.3525, -0.2576, -0.269, -1.4366],
            [-0.767, 0.0007, 1.2734, -0.1233],
            [2.8, 0.6004, 1.2375, 1.0],
            [1.8734, 0.6297, 0.9738, 0.2809],
            [0.0356, -0.1246, -0.5718, 0.9938],
        ],
        [
            [-1.2219, -0.773, 1.4148, 1.1016],
            [-0.2054, 0.0367, -3.9128, 0.9156],
            [6.975, 0.1774, 6.4477, -0.1239],
            [-1.5798, -0.5081, -1.7812, 0.108],
            [0.2624, 0.0672, -0.219, -0.4285],
        ],
        [
            [-1.1, -0.2515, 0.8952, 0.0156],
            [0.2782, -0.1812, -4.5, 1.1766],
            [24.7219, -13.0812, -37.7, 34.8438],
            [-5.0, 1.5218, 3.9229, -2.6204],
            [-0.0156, 0.1597, 0.4199, -0.5562],
        ],
        [
            [-0.5484, -0.6654, -0.2672, 0.7117],
            [0.7234, -0.6219, -5.6812, 2.6297],
            [33.3389, -18.3, -62.25, 52.0781],
            [-3.5, 0.0016, 1.1477, 0.1062],
            [0.4659, -0.3296, -0.0876, -0.0329],
        ],
        [
            [-0.6, -0.3566, -2.5, 2.325],
            [0.2937, 0.0496, -5.6812, 1.8415],
            [21.0, -4.7656, -21.5906, 7.2492],
            [-3.5, -0.1554, 1.4062, 0.3988],
            [0.0032, 0.0766, -0.0656, -0.1294],
        ],
        [
            [-1.0156, -0.367, 1.0078, 1.4051],
            [0.2875, -0.5328, -3.85, 3.375],
            [14.0, -0.9999, -7.1406, 7.5469],
            [-3.4, -0.1078, -1.075, 1.5702],
            [-0.0672, 0.4016, 0.3017, -0.4844],
        ],
        [
            [-1.0, 0.0211, 0.5025, -0.5119],
            [-0.3, 0.1922, 0.7023, -1.6317],
            [19.0, -5.0, 1.2438, -1.9094],
            [-4.0, 0.025, 0.3844, 0.2656],
            [1.0468, -0.3788, -2.4517, 1.4656],
        ],
        [
            [-1.05, 0.0289, 0.426, 0.359],
            [-0.325, 0.1156, 0.7781, 0.0025],
            [31.0625, -14.5, -46.1148, 55.375],
            [-7.2312, 0.405, 13.35, 0.6234],
            [1.5, -0.6426, 1.8564, 0.5636],
        ],
    ]
)
# A sky whose mean radiance is this many times what a horizontal plane sees has blown up.
_MOST_HORIZON_GLARE = 3.0
# The fit can make b or d positive. This keeps the product of both factors within float32.
_LARGEST_EXPONENT = 20


def _clearness(dni: NDArray, dhi: NDArray, zenith: NDArray) -> NDArray:
    """Perez's epsilon: 1 with no beam, and over 6 under a clear sky."""
    low_sun = 1.041 * np.radians(zenith) ** 3
    return (1 + dni / np.maximum(dhi, 1e-6) + low_sun) / (1 + low_sun)


def _brightness(dhi: NDArray, zenith: NDArray, extra: NDArray, clearness: NDArray) -> NDArray:
    """Perez's delta, within Radiance's limits."""
    brightness = np.clip(dhi * atmosphere.get_relative_airmass(zenith) / extra, 0.01, 0.6)
    partly_cloudy = (clearness > 1.065) & (clearness < 2.8)
    return np.where(partly_cloudy, np.maximum(brightness, 0.2), brightness)


def parameters(dni: NDArray, dhi: NDArray, zenith: NDArray, extra: NDArray) -> NDArray:
    """The model's a, b, c, d and e, as [5, step].

    `extra` is the normal irradiance above the atmosphere, in W/m² like `dni` and `dhi`. `zenith`
    is in degrees, and at most 90.
    """
    clearness = _clearness(dni, dhi, zenith)
    brightness = _brightness(dhi, zenith, extra, clearness)
    clearness_bin = np.searchsorted(_CLEARNESS_EDGES, clearness, side="right")
    z = np.radians(zenith)

    x1, x2, x3, x4 = _COEFFICIENTS[clearness_bin].transpose(2, 1, 0)  # each [a to e, step]
    a, b, c, d, e = x1 + x2 * z + brightness * (x3 + x4 * z)

    _, _, for_c, for_d, _ = _COEFFICIENTS[_OVERCAST]
    c1, c2, c3, c4 = for_c
    d1, d2, d3, d4 = for_d
    overcast = clearness_bin == _OVERCAST
    c = np.where(overcast, np.exp((brightness * (c1 + c2 * z)) ** c3) - c4, c)
    d = np.where(overcast, -np.exp(brightness * (d1 + d2 * z)) + d3 + d4 * brightness, d)
    return np.array([a, b, c, d, e])


def _gradation(xp: ModuleType, a: NDArray, b: NDArray, patches: Patches) -> Any:
    """[step, patch]: how radiance changes from horizon to zenith. `a` and `b` are [step, 1]."""
    first_of_ring = patches.ring_starts[:-1]
    _, _, cos_theta = patches.centres[first_of_ring].astype(np.float32).T
    by_ring = 1 + a * np.exp(np.minimum(b / cos_theta, _LARGEST_EXPONENT))
    rings = np.repeat(np.arange(len(first_of_ring)), np.diff(patches.ring_starts))
    return xp.take(xp.asarray(by_ring), xp.asarray(rings), axis=1)


def _indicatrix(xp: ModuleType, shape: NDArray, sun: NDArray, patches: Patches) -> Any:
    """[step, patch]: how radiance changes away from the sun. `shape` is [c to e, step, 1]."""
    c, d, e = (xp.asarray(each) for each in shape)
    cos_gamma = xp.asarray(sun, xp.float32) @ xp.asarray(patches.centres.T, xp.float32)
    cos_gamma = xp.clip(cos_gamma, -1, 1)
    aureole = c * xp.exp(xp.minimum(d * xp.arccos(cos_gamma), _LARGEST_EXPONENT))
    return 1 + aureole + e * cos_gamma**2


def relative_radiance(
    dni: NDArray,
    dhi: NDArray,
    zenith: NDArray,
    azimuth: NDArray,
    extra: NDArray,
    patches: Patches,
    xp: ModuleType = np,
) -> Any:
    """Radiance as float32 [step, patch], scaled so that an open horizontal plane gathers 1.

    Where the formula blows up at the horizon or is nowhere positive, as it can at low sun, the
    sky is uniform. It is an array of the module `xp`.
    """
    zenith = np.minimum(zenith, 90)  # at twilight the glow stays on the horizon
    found = parameters(dni, dhi, zenith, extra).astype(np.float32)[:, :, None]
    radiance = _indicatrix(xp, found[2:], direction(zenith, azimuth), patches)
    radiance = xp.maximum(radiance * _gradation(xp, found[0], found[1], patches), 0)

    horizontal = radiance @ xp.asarray(patches.view_factors, xp.float32)
    mean = radiance @ xp.asarray(patches.solid_angles, xp.float32)
    sound = mean < _MOST_HORIZON_GLARE * horizontal
    radiance /= xp.where(sound, horizontal, 1)[:, None]
    radiance[~sound] = 1
    return radiance

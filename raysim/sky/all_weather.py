"""The all-weather sky of Perez, Seals and Michalsky (1993), doi:10.1016/0038-092X(93)90017-I."""

import numpy as np
from numpy.typing import NDArray
from pvlib import atmosphere

from .patches import Patches, direction

_CLEARNESS_EDGES = (1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2)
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


def parameters(dni: NDArray, dhi: NDArray, zenith: NDArray, extra: NDArray) -> NDArray:
    """The model's a, b, c, d and e, as [5, step]. Brightness is clipped as Radiance clips it."""
    z = np.radians(zenith)
    clearness = (1 + dni / np.maximum(dhi, 1e-6) + 1.041 * z**3) / (1 + 1.041 * z**3)
    brightness = np.clip(dhi * atmosphere.get_relative_airmass(zenith) / extra, 0.01, 0.6)
    brightness = np.where(
        (clearness > 1.065) & (clearness < 2.8), np.maximum(brightness, 0.2), brightness
    )
    row = np.searchsorted(_CLEARNESS_EDGES, clearness, side="right")
    x1, x2, x3, x4 = _COEFFICIENTS[row].transpose(2, 1, 0)
    values = x1 + x2 * z + brightness * (x3 + x4 * z)
    (c1, c2, c3, c4), (d1, d2, d3, d4) = _COEFFICIENTS[0, 2:4]
    overcast = row == 0
    values[2] = np.where(overcast, np.exp((brightness * (c1 + c2 * z)) ** c3) - c4, values[2])
    values[3] = np.where(
        overcast, -np.exp(brightness * (d1 + d2 * z)) + d3 + d4 * brightness, values[3]
    )
    return values


def relative_radiance(
    dni: NDArray, dhi: NDArray, zenith: NDArray, azimuth: NDArray, extra: NDArray, patches: Patches
) -> NDArray:
    """[step, patch], scaled so that an open horizontal plane gathers 1."""
    zenith = np.minimum(zenith, 90)  # at twilight the glow stays on the horizon
    a, b, c, d, e = parameters(dni, dhi, zenith, extra).astype(np.float32)[:, :, None]
    centres = patches.centres.astype(np.float32)
    cosine = np.clip(direction(zenith, azimuth).astype(np.float32) @ centres.T, -1, 1)
    radiance = 1 + c * np.exp(np.minimum(d * np.arccos(cosine), 20)) + e * cosine**2
    heights = centres[patches.ring_starts[:-1], 2]
    gradation = 1 + a * np.exp(np.minimum(b / heights, 20))
    radiance *= np.repeat(gradation, np.diff(patches.ring_starts), axis=1)
    np.maximum(radiance, 0, out=radiance)
    horizontal = radiance @ patches.view_factors.astype(np.float32)
    sound = radiance @ patches.solid_angles.astype(np.float32) < _MOST_HORIZON_GLARE * horizontal
    radiance /= np.where(sound, horizontal, 1)[:, None]
    radiance[~sound] = 1
    return radiance

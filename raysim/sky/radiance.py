"""How each sky model spreads the diffuse light."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import atmosphere, irradiance

_LOW_SUN = np.cos(np.radians(85))


class SkyParts(NamedTuple):
    """W/m² at each step. An open horizontal plane gathers DHI from the three together."""

    dome: NDArray  # on an open horizontal plane
    circumsolar: NDArray  # on a plane that faces the sun
    horizon: NDArray  # on an open vertical plane; often negative


def sky_parts(model: str, dni: NDArray, dhi: NDArray, zenith: NDArray, extra: NDArray) -> SkyParts:
    nothing = np.zeros(len(dhi))
    if model in ("isotropic", "perez-all-weather"):
        return SkyParts(dhi, nothing, nothing)
    sunlit = (zenith < 90) & (dhi > 0)
    zenith = np.minimum(zenith, 90)
    cosine = np.cos(np.radians(zenith))
    if model == "haydavies":
        near_sun, horizon = np.clip(dni / extra, 0, 1), nothing
    else:
        # A vertical plane that faces the sun shows each of Perez's three terms apart.
        unit = np.maximum(dhi, 1e-6)
        air_mass = atmosphere.get_relative_airmass(zenith)
        terms = irradiance.perez(
            90, 0, unit, dni, extra, zenith, 0, air_mass, return_components=True
        )
        near_sun = np.where(terms["poa_sky_diffuse"] > 0, 1 - 2 * terms["poa_isotropic"] / unit, 0)
        horizon = terms["poa_horizon"] / unit
    near_sun, horizon = np.where(sunlit, near_sun, 0), np.where(sunlit, horizon, 0)
    # Past 85° the circumsolar part is held from blowing up, and the dome takes what it gives up.
    circumsolar = near_sun / np.maximum(cosine, _LOW_SUN)
    return SkyParts(dhi * (1 - circumsolar * cosine), dhi * circumsolar, dhi * horizon)

"""How each sky model divides the diffuse light between the dome, the sun and the horizon.

"haydavies" is the model of Hay and Davies (1980). "perez" is that of Perez, Ineichen, Seals,
Michalsky and Stewart (1990), Solar Energy 44(5), by pvlib. On a plane of tilt t, at an angle of
incidence i and a zenith angle z, both give

    DHI * ((1 - F1) (1 + cos t) / 2 + F1 cos i / cos z + F2 sin t)

For Hay and Davies, F1 is DNI over its value above the atmosphere, and F2 is 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import atmosphere, irradiance

_LOW_SUN = np.cos(np.radians(85))  # the least cos z to divide by, as in pvlib's Perez model


class SkyParts(NamedTuple):
    """W/m² at each step. An open horizontal plane gathers DHI from the three together."""

    dome: NDArray  # on an open horizontal plane
    circumsolar: NDArray  # on a plane that faces the sun
    horizon: NDArray  # on an open vertical plane; often negative


class _Brightening(NamedTuple):
    """Shares of DHI at each step."""

    circumsolar: NDArray  # F1
    horizon: NDArray  # F2


def _hay_davies(dni: NDArray, extra: NDArray) -> _Brightening:
    return _Brightening(np.clip(dni / extra, 0, 1), np.zeros(len(dni)))


def _perez(dni: NDArray, dhi: NDArray, zenith: NDArray, extra: NDArray) -> _Brightening:
    """F1 and F2, read off pvlib's terms for a vertical plane that faces the sun."""
    dhi = np.maximum(dhi, 1e-6)
    terms = irradiance.perez(
        surface_tilt=90,
        surface_azimuth=0,
        dhi=dhi,
        dni=dni,
        dni_extra=extra,
        solar_zenith=zenith,
        solar_azimuth=0,
        airmass=atmosphere.get_relative_airmass(zenith),
        return_components=True,
    )
    # That plane sees half of the dome and all of the horizon band.
    circumsolar = 1 - 2 * terms["poa_isotropic"] / dhi
    horizon = terms["poa_horizon"] / dhi
    # Where the terms sum to less than 0 pvlib zeroes each of them, which would read as F1 = 1.
    return _Brightening(np.where(terms["poa_sky_diffuse"] > 0, circumsolar, 0), horizon)


def sky_parts(model: str, dni: NDArray, dhi: NDArray, zenith: NDArray, extra: NDArray) -> SkyParts:
    """DHI divided into the parts of a `sky.model`. With the sun down, it is all in the dome.

    `extra` is the normal irradiance above the atmosphere, in W/m² like `dni` and `dhi`. `zenith`
    is in degrees.
    """
    if model in ("isotropic", "perez-all-weather"):  # the latter shapes the dome itself
        nothing = np.zeros(len(dhi))
        return SkyParts(dome=dhi, circumsolar=nothing, horizon=nothing)
    sunlit = (zenith < 90) & (dhi > 0)
    zenith = np.minimum(zenith, 90)
    shares = _hay_davies(dni, extra) if model == "haydavies" else _perez(dni, dhi, zenith, extra)

    # Past 85° the circumsolar part is held from blowing up, and the dome takes what it gives up.
    cos_zenith = np.cos(np.radians(zenith))
    facing_sun = np.where(sunlit, shares.circumsolar, 0) / np.maximum(cos_zenith, _LOW_SUN)
    return SkyParts(
        dome=dhi * (1 - facing_sun * cos_zenith),
        circumsolar=dhi * facing_sun,
        horizon=dhi * np.where(sunlit, shares.horizon, 0),
    )

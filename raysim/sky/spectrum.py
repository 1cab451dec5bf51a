"""The spectra of beam and sky: SPECTRL2, and its all-weather form by Tawa et al. (2020)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import atmosphere
from pvlib import spectrum as pvlib_spectrum

from ..optics.bins import fine_bins
from ..scene.light import SolarSpectrum
from ..weather.record import Weather
from ..weather.synthetic import MONTH_OF_DAY, smooth_through

DEFAULT_WATER = 1.42  # cm, as in AM1.5G
DEFAULT_AEROSOL = 0.1
REGIONAL_ALBEDO = 0.2  # of the land that lights the sky from below, whatever covers the plant
ANGSTROM_EXPONENT = 1.14
LOWEST_SUN = 89.0  # degrees of zenith; twilight keeps this sun's colour


class Air(NamedTuple):
    """The atmosphere at each step."""

    zenith: NDArray
    day_of_year: NDArray
    pressure: NDArray  # Pa
    water: NDArray  # cm
    aerosol: NDArray  # optical depth at 500 nm
    ozone: NDArray  # atm-cm

    def at(self, steps: NDArray) -> "Air":
        return Air(*(values[steps] for values in self))


def air_of(weather: Weather, options: SolarSpectrum) -> Air:
    """Each value from the weather where valid, else the scene, else humidity or a default."""
    others, count = weather.others, len(weather.zenith)

    def first_valid(*choices: NDArray | float | None) -> NDArray:
        values = np.full(count, np.nan)
        for choice in choices:
            values = values if choice is None else np.where(np.isnan(values), choice, values)
        return values

    def seasonal(means: float | list[float] | None) -> NDArray | float | None:
        if not isinstance(means, list):
            return means
        daily = np.maximum(smooth_through(np.array(means), MONTH_OF_DAY), min(means) / 2)
        return daily[np.minimum(weather.timeline.local.day_of_year.to_numpy(), 365) - 1]

    from_humidity = None
    if {"temp_air", "relative_humidity"} <= set(others):
        from_humidity = atmosphere.gueymard94_pw(others["temp_air"], others["relative_humidity"])
    water = (
        others.get("precipitable_water"),
        seasonal(options.precipitable_water),
        from_humidity,
        DEFAULT_WATER,
    )
    return Air(
        zenith=np.minimum(weather.zenith, LOWEST_SUN),
        day_of_year=weather.timeline.utc.day_of_year.to_numpy(),
        pressure=first_valid(others.get("pressure"), atmosphere.alt2pres(weather.place.altitude)),
        water=first_valid(*water),
        aerosol=first_valid(others.get("aod500"), seasonal(options.aod500), DEFAULT_AEROSOL),
        ozone=np.full(count, options.ozone),
    )


class ClearSky(NamedTuple):
    """W/m²/nm as [step, wavelength], at SPECTRL2's wavelengths."""

    direct: NDArray
    diffuse: NDArray
    overcast: NDArray


def clear_sky(air: Air) -> ClearSky:
    air_mass = atmosphere.get_relative_airmass(air.zenith)
    model = pvlib_spectrum.spectrl2(
        air.zenith,
        air.zenith,
        0,
        REGIONAL_ALBEDO,
        air.pressure,
        air_mass,
        air.water,
        air.ozone,
        air.aerosol,
        dayofyear=air.day_of_year,
        alpha=ANGSTROM_EXPONENT,
    )
    # Tawa's equation 5 is the beam without Rayleigh and aerosol scattering, so undo those two.
    microns = model["wavelength"][:, None] / 1000
    rayleigh = air.pressure / 101_300 / (microns**4 * (115.6406 - 1.3366 / microns**2))
    aerosol = air.aerosol * (microns / 0.5) ** -ANGSTROM_EXPONENT
    overcast = model["dni"] * np.exp(air_mass * (rayleigh + aerosol))
    return ClearSky(model["dni"].T, model["dhi"].T, overcast.T)


@cache
def _integrator() -> NDArray:
    return fine_bins().integrator(fine_bins().model_wavelengths)


def normalised(spectra: NDArray) -> NDArray:
    spectra = np.maximum(spectra, 1e-300)
    return spectra / spectra.sum(axis=1, keepdims=True)


def model_shapes(model: str, air: Air, dni: NDArray) -> tuple[NDArray, NDArray]:
    """The share of the beam's and of the sky's light in each fine bin, as [step, bin]."""
    if model == "am1.5g":
        shape = normalised(np.tile(fine_bins().reference, (len(dni), 1)))
        return shape, shape
    clear = clear_sky(air)
    direct, sky = clear.direct @ _integrator(), clear.diffuse
    if model == "all-weather":
        fair = np.clip(dni / np.maximum(direct.sum(axis=1), 1e-30), 0, 1)[:, None]  # equation 6
        sky = fair * sky + (1 - fair) * clear.overcast  # equation 7
    return normalised(direct), normalised(sky @ _integrator())

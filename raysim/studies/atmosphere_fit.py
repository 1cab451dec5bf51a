"""Fitting the atmosphere to measured spectra, after section 2.3.1 of Tawa et al. (2020).

The clear sky is pvlib's SPECTRL2 (Bird and Riordan 1984). On a tilted plane it spreads the sky's
light by Hay and Davies's model, where Tawa's equation 4 spreads it evenly.
"""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pvlib import atmosphere, irradiance, spectrum

from ..errors import InputError, blame, warn
from ..optics.bins import fine_bins
from ..scene.light import MeasuredSpectra
from ..scene.schema import Scene
from ..sky.measured import binned_spectra
from ..sky.spectrum import REGIONAL_ALBEDO
from ..weather.record import Place
from ..weather.sun import solar_position
from ..weather.synthetic import MONTH_OF_DAY

# Wavelengths, in nm.
_SHORTEST = 380.0  # below it SPECTRL2 and most instruments are least sure
_LONGEST = 1700.0
_AEROSOL_WAVELENGTH = 500
_WATER_BAND = 937.0
_BAND_WIDTH = 50  # finer detail shows the model's coarse grid, not the air

# Which spectra count.
_LOWEST_SUN = 80.0  # degrees from the zenith
_DIMMEST = 0.05  # of the brightest spectrum
_POOR_FIT = 0.12  # a larger residual means cloud, or a spectrum of something else

# What is fitted: the aerosol's optical depth at 500 nm, and the precipitable water in cm.
_AEROSOL, _WATER = range(2)
_LEAST = np.array([0.0, 0.02])
_MOST = np.array([3.0, 10.0])
_OZONE = 0.31  # atm-cm, as in a scene by default. It is not fitted.

# The solver's unknowns are the aerosol's depth and the logarithm of the water.
_FIRST_GUESS = (0.15, 0.4)  # a fairly clear sky, with 1.5 cm of water
_ITERATIONS = 12
_NUDGE = 1e-4  # of an unknown, to find the slope
_LARGEST_CHANGE = 0.7  # in one iteration: about a factor of two in water
_DAMPING = 1e-9  # keeps the equations solvable where an unknown has no effect

# Days without a spectrum that a seasonal curve may bridge: about a third of its shortest period.
_GAP_FOR_ONE_HARMONIC = 125
_GAP_FOR_TWO_HARMONICS = 60
_DAYS_FOR_TWO_HARMONICS = 12  # with a spectrum, to fix five coefficients


class _UsableSpectra(NamedTuple):
    """The measured spectra that can be fitted, and how they were taken."""

    times: NDArray  # [time]: the middle of each interval, UTC
    days: NDArray  # [time]: of the year, from 1
    zenith: NDArray  # [time], degrees
    incidence: NDArray  # [time]: degrees from the normal of the instrument's plane
    binned: NDArray  # [time, fine bin], W/m²
    to_bands: NDArray  # [fine bin, band]: turns W/m² into each band's mean W/m²/nm
    component: str
    tilt: float  # degrees
    pressure: float  # Pa


class _AirFit(NamedTuple):
    """The air that best explains each spectrum."""

    air: NDArray  # [time, aerosol or water]
    residual: NDArray  # [time]: RMS over the bands, as a share of their mean


def fit_atmosphere(
    spectra: str | os.PathLike[str],
    *,
    latitude: float,
    longitude: float,
    altitude: float = 0.0,
    component: str = "direct",
    **options: Any,
) -> xr.Dataset:
    """Find the aerosol depth and the precipitable water from measured clear-sky spectra.

    SPECTRL2 is fitted to the shape of each spectrum, after section 2.3.1 of Tawa et al. (2020).

    Parameters
    ----------
    spectra
        A file of spectra, as for a [[spectrum.measured]] table.
    latitude, longitude, altitude
        Where they were measured: degrees north, degrees east and metres.
    component
        "direct", or "global" with the plane's `tilt` and `azimuth`.
    **options
        The other keys of a [[spectrum.measured]] table, such as `timezone`.

    Returns
    -------
    xarray.Dataset
        By `time` (UTC), for each bright spectrum with the sun over 10° high: `aod500`,
        `precipitable_water` (cm), the relative RMS `residual`, and `used`, which is true if it
        fits a clear sky. By `month`, the means of a smooth seasonal curve through those that
        were used: `monthly_aod500` and `monthly_precipitable_water` (cm). A scene's [spectrum]
        takes these as they are.
    """
    path = Path(spectra)
    with blame(path):
        # A scene checks the site and the options.
        site = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
        entry = {"file": path, "component": component, **options}
        spec = Scene(site=site, spectrum={"measured": [entry]}).spectrum.measured[0]
        usable = _usable_spectra(path, spec, Place(latitude, longitude, altitude))
        fit = _fit_air(usable)
        clear = fit.residual < _POOR_FIT
        if not clear.any():
            raise InputError(
                f"no spectrum fits a clear sky: the best residual is {fit.residual.min():.0%}. "
                "Check component, site and timezone."
            )
    monthly = _seasonal_means(usable.days[clear], fit.air[clear])
    return _labelled(usable.times, fit, clear, monthly)


def _usable_spectra(path: Path, spec: MeasuredSpectra, place: Place) -> _UsableSpectra:
    """Read the file, and keep the spectra that are bright and have the sun well up."""
    if spec.component == "diffuse":
        raise InputError(
            "a diffuse spectrum depends too much on the land around. Give direct or global spectra."
        )
    series, binned, covered = binned_spectra(path, spec, "spectra")
    fitted_bins = _fitted_bins(covered)
    zenith, azimuth = solar_position(series.timeline.middle, place)
    light = binned[:, fitted_bins].sum(axis=1)
    kept = (zenith < _LOWEST_SUN) & (light > _DIMMEST * light.max())
    if not kept.any():
        raise InputError(
            "no spectrum has the sun 10° above the horizon. Check the site and the timezone."
        )
    tilt = spec.tilt or 0.0
    return _UsableSpectra(
        times=series.timeline.middle[kept],
        days=series.timeline.utc.day_of_year.to_numpy()[kept],
        zenith=zenith[kept],
        incidence=irradiance.aoi(tilt, spec.azimuth or 180.0, zenith[kept], azimuth[kept]),
        binned=binned[kept],
        to_bands=_band_means(fitted_bins),
        component=spec.component,
        tilt=tilt,
        pressure=atmosphere.alt2pres(place.altitude),
    )


def _fitted_bins(covered: NDArray) -> NDArray:
    """[fine bin]: whether the instrument covers it and it lies in the range of the fit."""
    edges = fine_bins().edges
    fitted = covered & (edges[:-1] >= _SHORTEST) & (edges[1:] <= _LONGEST)
    needed = np.searchsorted(edges, [_AEROSOL_WAVELENGTH, _WATER_BAND]) - 1
    if not fitted[needed].all():
        raise InputError(
            "the fit needs the spectra from under 500 nm to over the water band at 940 nm."
        )
    return fitted


def _band_means(fitted_bins: NDArray) -> NDArray:
    """[fine bin, band]: the matrix that turns W/m² in those bins into mean W/m²/nm in bands."""
    edges = fine_bins().edges
    band_of_bin = edges[:-1] // _BAND_WIDTH
    bands = np.unique(band_of_bin[fitted_bins])
    members = ((band_of_bin == bands[:, None]) & fitted_bins).T
    widths = np.diff(edges) @ members
    return members / widths


def _fit_air(usable: _UsableSpectra) -> _AirFit:
    """Gauss-Newton on all spectra at once. Only shapes count, so calibration cannot mislead."""
    measured = usable.binned @ usable.to_bands
    shapes = measured / measured.mean(axis=1, keepdims=True)

    def misfit_of(unknowns: NDArray) -> NDArray:
        """[time, band], once the model is scaled to the measured shape by least squares."""
        model = _clear_spectra(usable, _air_of(unknowns)) @ usable.to_bands
        scale = (model * shapes).sum(axis=1) / (model**2).sum(axis=1)
        return model * scale[:, None] - shapes

    least = [_LEAST[_AEROSOL], np.log(_LEAST[_WATER])]
    most = [_MOST[_AEROSOL], np.log(_MOST[_WATER])]
    unknowns = np.tile(_FIRST_GUESS, (len(shapes), 1))  # [time, unknown]
    for _ in range(_ITERATIONS):
        misfit = misfit_of(unknowns)
        slopes = [(misfit_of(unknowns + nudge) - misfit) / _NUDGE for nudge in _NUDGE * np.eye(2)]
        change = _gauss_newton_change(np.stack(slopes, axis=-1), misfit)
        change = np.clip(change, -_LARGEST_CHANGE, _LARGEST_CHANGE)
        unknowns = np.clip(unknowns + change, least, most)
    residual = np.sqrt((misfit_of(unknowns) ** 2).mean(axis=1))
    return _AirFit(_air_of(unknowns), residual)


def _air_of(unknowns: NDArray) -> NDArray:
    """[time, aerosol or water] from the solver's unknowns."""
    return np.column_stack([unknowns[:, _AEROSOL], np.exp(unknowns[:, _WATER])])


def _gauss_newton_change(slopes: NDArray, misfit: NDArray) -> NDArray:
    """[time, unknown] that best undoes a [time, band] misfit, by [time, band, unknown] slopes."""
    transposed = slopes.transpose(0, 2, 1)
    normal_matrix = transposed @ slopes + _DAMPING * np.eye(2)
    return np.linalg.solve(normal_matrix, -transposed @ misfit[..., None])[..., 0]


def _clear_spectra(usable: _UsableSpectra, air: NDArray) -> NDArray:
    """[time, fine bin] in W/m²: what the instrument would measure through that air."""
    model = spectrum.spectrl2(
        apparent_zenith=usable.zenith,
        aoi=usable.incidence,
        surface_tilt=usable.tilt,
        ground_albedo=REGIONAL_ALBEDO,
        surface_pressure=usable.pressure,
        relative_airmass=atmosphere.get_relative_airmass(usable.zenith),
        precipitable_water=air[:, _WATER],
        ozone=_OZONE,
        aerosol_turbidity_500nm=air[:, _AEROSOL],
        dayofyear=usable.days,
    )
    seen = model["dni"] if usable.component == "direct" else model["poa_global"]
    return seen.T @ fine_bins().integrator(model["wavelength"])


def _seasonal_means(days: NDArray, air: NDArray) -> NDArray:
    """[month, aerosol or water]: the means of a smooth yearly curve through each day's median."""
    daily = pd.DataFrame(air).groupby(days).median()
    measured_days = daily.index.to_numpy()
    harmonics = _supported_harmonics(measured_days)
    if not harmonics:
        warn("The spectra cover too little of the year for a seasonal curve, so it is flat.")
    terms = _harmonic_terms(measured_days, harmonics)
    coefficients, *_ = np.linalg.lstsq(terms, daily.to_numpy())
    curve = _harmonic_terms(np.arange(1, 366), harmonics) @ coefficients
    monthly = pd.DataFrame(curve).groupby(MONTH_OF_DAY).mean().to_numpy()
    return np.clip(monthly, _LEAST, _MOST)


def _supported_harmonics(days: NDArray) -> int:
    """How many yearly harmonics, up to two, these sorted days of the year can fix."""
    longest_gap = np.diff(days, append=days[0] + 365).max()
    if longest_gap < _GAP_FOR_TWO_HARMONICS and len(days) >= _DAYS_FOR_TWO_HARMONICS:
        return 2
    return 1 if longest_gap < _GAP_FOR_ONE_HARMONIC else 0


def _harmonic_terms(days: NDArray, harmonics: int) -> NDArray:
    """[day, term]: a constant, then the cosine of each harmonic, then the sine of each."""
    angles = 2 * np.pi * days[:, None] / 365 * np.arange(1, harmonics + 1)
    return np.column_stack([np.ones(len(days)), np.cos(angles), np.sin(angles)])


def _labelled(times: NDArray, fit: _AirFit, clear: NDArray, monthly: NDArray) -> xr.Dataset:
    variables = {}

    def add(name: str, dim: str, values: NDArray, units: str, meaning: str) -> None:
        variables[name] = xr.Variable(dim, values, {"units": units, "long_name": meaning})

    add("aod500", "time", fit.air[:, _AEROSOL], "1", "aerosol optical depth at 500 nm")
    add("precipitable_water", "time", fit.air[:, _WATER], "cm", "precipitable water")
    misfit = f"RMS misfit in bands of {_BAND_WIDTH} nm, over the mean spectrum"
    add("residual", "time", fit.residual, "1", misfit)
    add("used", "time", clear, "1", "whether the spectrum counts towards the seasonal curve")
    for name, column, units in (("aod500", _AEROSOL, "1"), ("precipitable_water", _WATER, "cm")):
        meaning = f"monthly mean of the seasonal curve of {name.replace('_', ' ')}"
        add(f"monthly_{name}", "month", monthly[:, column], units, meaning)
    return xr.Dataset(variables, {"time": times, "month": np.arange(1, 13)})

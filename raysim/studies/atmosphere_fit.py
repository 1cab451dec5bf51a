"""Fitting the atmosphere to measured spectra."""

import os
from pathlib import Path
from typing import Any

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

_FIT_RANGE = (380.0, 1700.0)  # nm: below it SPECTRL2 and most instruments are least sure
_WATER_BAND = 937.0
_LOWEST_SUN = 80.0
_POOR_FIT = 0.12  # a larger residual means cloud, or a spectrum of something else
_BOUNDS = np.array([[0.0, np.log(0.02)], [3.0, np.log(10.0)]])  # aerosol depth, log of water


def _modelled(
    unknowns: NDArray, sun: pd.DataFrame, options: MeasuredSpectra, pressure: float
) -> NDArray:
    """[time, bin] by SPECTRL2: the beam, or Tawa's equation 4 on the instrument's plane."""
    tilt, zenith = options.tilt or 0.0, sun.zenith.to_numpy()
    incidence = irradiance.aoi(tilt, options.azimuth or 180.0, zenith, sun.azimuth.to_numpy())
    air_mass = atmosphere.get_relative_airmass(zenith)
    model = spectrum.spectrl2(
        zenith,
        incidence,
        tilt,
        REGIONAL_ALBEDO,
        pressure,
        air_mass,
        np.exp(unknowns[:, 1]),
        0.31,
        unknowns[:, 0],
        dayofyear=sun.day.to_numpy(),
    )
    return model[
        "dni" if options.component == "direct" else "poa_global"
    ].T @ fine_bins().integrator(model["wavelength"])


def _fit_spectra(
    measured: NDArray, merge: NDArray, sun: pd.DataFrame, options: MeasuredSpectra, pressure: float
) -> tuple[NDArray, NDArray]:
    """Gauss-Newton on all spectra at once. Only their shapes count, so calibration
    cannot mislead."""
    shapes = measured @ merge / (measured @ merge).mean(axis=1, keepdims=True)

    def residuals(unknowns: NDArray) -> NDArray:
        model = _modelled(unknowns, sun, options, pressure) @ merge
        return model * ((model * shapes).sum(axis=1) / (model**2).sum(axis=1))[:, None] - shapes

    unknowns = np.tile([0.15, 0.4], (len(measured), 1))
    for _ in range(12):
        now = residuals(unknowns)
        slopes = np.stack(
            [(residuals(unknowns + 1e-4 * step) - now) / 1e-4 for step in np.eye(2)], axis=-1
        )
        change = np.linalg.solve(
            slopes.transpose(0, 2, 1) @ slopes + 1e-9 * np.eye(2),
            -slopes.transpose(0, 2, 1) @ now[..., None],
        )[..., 0]
        unknowns = np.clip(unknowns + np.clip(change, -0.7, 0.7), *_BOUNDS)
    return np.column_stack([unknowns[:, 0], np.exp(unknowns[:, 1])]), np.sqrt(
        (residuals(unknowns) ** 2).mean(axis=1)
    )


def _seasonal_means(day: NDArray, values: NDArray) -> NDArray:
    """[month, quantity] of a curve with as many yearly harmonics, up to two, as the
    days support."""
    daily = pd.DataFrame(values).groupby(day).median()
    longest_gap = np.diff(np.r_[daily.index, daily.index[0] + 365]).max()
    harmonics = 2 if longest_gap < 60 and len(daily) >= 12 else 1 if longest_gap < 125 else 0
    if not harmonics:
        warn("The spectra cover too little of the year for a seasonal curve, so it is flat.")

    def terms(days: NDArray) -> NDArray:
        angles = 2 * np.pi * days[:, None] / 365 * np.arange(1, harmonics + 1)
        return np.column_stack([np.ones(len(days)), np.cos(angles), np.sin(angles)])

    curve = (
        terms(np.arange(1, 366))
        @ np.linalg.lstsq(terms(daily.index.to_numpy()), daily.to_numpy())[0]
    )
    return np.clip(pd.DataFrame(curve).groupby(MONTH_OF_DAY).mean().to_numpy(), [0, 0.02], [3, 10])


def fit_atmosphere(
    spectra: str | os.PathLike[str],
    *,
    latitude: float,
    longitude: float,
    altitude: float = 0.0,
    component: str = "direct",
    **options: Any,
) -> xr.Dataset:
    """Aerosol depth and precipitable water from measured clear-sky spectra (Tawa et al. 2020,
    2.3.1).

    Returns `aod500`, `precipitable_water` (cm) and the relative RMS `residual` of each spectrum,
    and the monthly means of a smooth seasonal curve, which a scene's [spectrum] takes as they are.

    Parameters
    ----------
    component
        "direct", or "global" with the plane's `tilt` and `azimuth`.
    **options
        The other keys of a [[spectrum.measured]] table, such as `timezone`.
    """
    path, bins = Path(spectra), fine_bins()
    with blame(path):
        site = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
        reading = Scene(
            site=site, spectrum={"measured": [{"file": path, "component": component, **options}]}
        ).spectrum.measured[0]
        if component == "diffuse":
            raise InputError(
                "a diffuse spectrum depends too much on the land around. Give direct or "
                "global spectra."
            )
        series, binned, covered = binned_spectra(path, reading, "spectra")
        covered &= (bins.edges[:-1] >= _FIT_RANGE[0]) & (bins.edges[1:] <= _FIT_RANGE[1])
        if not covered[np.searchsorted(bins.edges, [500, _WATER_BAND]) - 1].all():
            raise InputError(
                "the fit needs the spectra from under 500 nm to over the water band at 940 nm."
            )
        zenith, azimuth = solar_position(
            series.timeline.middle, Place(latitude, longitude, altitude)
        )
        light = binned[:, covered].sum(axis=1)
        usable = (zenith < _LOWEST_SUN) & (light > 0.05 * light.max())
        if not usable.any():
            raise InputError(
                "no spectrum has the sun 10° above the horizon. Check the site and the timezone."
            )
        sun = pd.DataFrame(
            {"zenith": zenith, "azimuth": azimuth, "day": series.timeline.utc.day_of_year}
        )[usable]
        # Bands of 50 nm, as mean W/m²/nm: finer detail shows the model's coarse grid, not the air.
        merge = (
            bins.edges[:-1] // 50 == np.unique(bins.edges[:-1][covered] // 50)[:, None]
        ).T & covered[:, None]
        values, residual = _fit_spectra(
            binned[usable],
            merge / (np.diff(bins.edges) @ merge),
            sun,
            reading,
            atmosphere.alt2pres(altitude),
        )
        clear = residual < _POOR_FIT
        if not clear.any():
            raise InputError(
                f"no spectrum fits a clear sky: the best residual is {residual.min():.0%}. Check "
                "component, site and timezone."
            )
    monthly = _seasonal_means(sun.day.to_numpy()[clear], values[clear])
    variables = {
        "aod500": ("time", values[:, 0], "1", "aerosol optical depth at 500 nm"),
        "precipitable_water": ("time", values[:, 1], "cm", "precipitable water"),
        "residual": ("time", residual, "1", "RMS misfit in bands of 50 nm, over the mean spectrum"),
        "used": ("time", clear, "1", "whether the spectrum counts towards the seasonal curve"),
        "monthly_aod500": (
            "month",
            monthly[:, 0],
            "1",
            "monthly mean of the seasonal curve of aod500",
        ),
        "monthly_precipitable_water": (
            "month",
            monthly[:, 1],
            "cm",
            "monthly mean of the seasonal curve of precipitable water",
        ),
    }
    described = {
        name: (dim, data, {"units": units, "long_name": text})
        for name, (dim, data, units, text) in variables.items()
    }
    return xr.Dataset(
        described, {"time": series.timeline.middle[usable], "month": np.arange(1, 13)}
    )

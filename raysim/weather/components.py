"""Beam and diffuse light from whichever components the weather has."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import atmosphere, irradiance

from ..errors import InputError
from .record import Timeline


def extraterrestrial(timeline: Timeline) -> NDArray:
    """Normal irradiance above the atmosphere, W/m²."""
    return np.asarray(irradiance.get_extra_radiation(timeline.utc.day_of_year.to_numpy()))


def brightest_beam(zenith: NDArray, extra: NDArray) -> NDArray:
    """A DNI that the clearest mountain air does not reach (Meinel's form, 0.88 for his 0.7)."""
    air_mass = atmosphere.get_relative_airmass(np.minimum(zenith, 90))
    return np.where(zenith < 90, extra * 0.88 ** (air_mass**0.678), 0.0)


def _decomposed_dni(ghi: NDArray, zenith: NDArray, timeline: Timeline, model: str) -> NDArray:
    times = timeline.utc
    ghi_series, zenith_series = pd.Series(ghi, times), pd.Series(zenith, times)
    with np.errstate(all="ignore"):
        if model == "dirint":
            neighbours = timeline.has_totals and len(times) > 2
            dni = irradiance.dirint(ghi_series, zenith_series, times, use_delta_kt_prime=neighbours)
            dni = dni.fillna(irradiance.disc(ghi_series, zenith_series, times)["dni"])
        else:
            dni = getattr(irradiance, model.replace("-", "_"))(ghi_series, zenith_series, times)[
                "dni"
            ]
    return np.nan_to_num(np.asarray(dni, float))


def complete_components(
    values: dict[str, NDArray], zenith: NDArray, timeline: Timeline, model: str
) -> tuple[NDArray, NDArray]:
    """DNI and DHI, NaN together where a row has too little. The beam may still shine at night.

    Where the beam is derived, what it cannot hold at low sun counts as diffuse, so GHI is kept.
    """
    given = [
        name for name in ("ghi", "dni", "dhi", "bhi") if np.isfinite(values.get(name, np.nan)).any()
    ]
    if "ghi" not in given and not ("dhi" in given and len(given) > 1):
        raise InputError(
            f"has {'only ' + ' and '.join(given) if given else 'no irradiance'}. raysim "
            "needs ghi, or "
            'dhi with dni or bhi. If the headers differ, name them: columns = { ghi = "..." }.'
        )
    nothing = np.full(len(zenith), np.nan)
    ghi, dni, dhi, bhi = (
        np.maximum(values.get(n, nothing), 0) for n in ("ghi", "dni", "dhi", "bhi")
    )
    cosine = np.maximum(np.cos(np.radians(zenith)), 0)
    ghi = np.where(np.isnan(ghi), dhi + bhi, ghi)

    horizontal_beam = np.where(np.isnan(bhi), ghi - dhi, bhi)
    unsplit = np.isnan(dni) & np.isnan(horizontal_beam) & np.isfinite(ghi)
    if unsplit.any():
        modelled = _decomposed_dni(ghi, zenith, timeline, model) * cosine
        horizontal_beam = np.where(unsplit, modelled, horizontal_beam)
    derived = np.clip(horizontal_beam, 0, ghi) / np.maximum(cosine, 1e-9)
    derived = np.minimum(derived, brightest_beam(zenith, extraterrestrial(timeline)))

    measured_pair = np.isfinite(dni) & np.isfinite(dhi)
    dni = np.where(np.isnan(dni), derived, dni)
    dhi = np.where(measured_pair, dhi, np.maximum(ghi - dni * cosine, 0))
    missing = np.isnan(dni) | np.isnan(dhi)
    return np.where(missing, np.nan, dni), np.where(missing, np.nan, dhi)

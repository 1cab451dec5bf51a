"""Comparing a back end with the Radiance results in tests/reference."""

import numpy as np
import pandas as pd
import xarray as xr

import raysim
from helpers import REFERENCE

INSTANTS = ["sheds_isotropic", "sheds_perez", "colour_bounce", "tracker_tube"]


def check_instants(name, backend):
    """Returns each reading's relative deviation."""
    scene = raysim.load_scene(REFERENCE / f"{name}.toml", overrides={"output.modules": "none"})
    result = raysim.simulate(scene, accuracy=0.002, backend=backend)
    expected = pd.read_csv(REFERENCE / f"{name}.expected.csv")
    times = pd.to_datetime(expected.time, utc=True).dt.tz_localize(None).to_numpy()
    found = result.sel(time=xr.DataArray(times), sensor=xr.DataArray(expected.sensor.to_numpy(str)))
    deviation = found.irradiance.values / expected.irradiance.to_numpy() - 1
    assert (np.abs(deviation) <= np.maximum(0.02, 0.3 / expected.irradiance)).all()
    assert abs(deviation.mean()) <= 0.005
    if "band_1" in expected:
        bands = expected.filter(like="band_").to_numpy()
        assert (np.abs(found.band_irradiance.values - bands) <= np.maximum(0.03 * bands, 0.3)).all()
    return deviation


def check_year(backend):
    result = raysim.simulate(REFERENCE / "annual_sheds.toml", backend=backend)
    deviation = (
        result.insolation.values
        / pd.read_csv(REFERENCE / "annual_sheds.expected.csv").insolation.to_numpy()
        - 1
    )
    assert np.abs(deviation).max() <= 0.015
    assert abs(deviation.mean()) <= 0.005
    return deviation

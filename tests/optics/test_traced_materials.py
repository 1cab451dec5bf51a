"""Materials and instruments as they come out of a whole run."""

import numpy as np
import pandas as pd
import pytest

import raysim
from helpers import SITE, free, instants, shared, trace
from raysim.optics.bins import broadband
from raysim.optics.materials import spectrum_of

DOWN = [free("down", [0, 0, 1], [0, 0, -1])]
SCENE = raysim.Scene()
KINDS = ["thermopile", "silicon_pyranometer", "reference_cell"]


def albedo_seen(weather, **ground):
    result = trace(weather, 0.001, ground=ground, sensors=DOWN)
    return (result.irradiance[:, 0] / result.ghi).values


def test_monthly_albedo_and_snow_need_no_new_trace():
    weather = instants(*[(600, 100, 50, 180)] * 3, snow_depth=[0, 0, 12]).set_axis(
        pd.to_datetime(["2021-01-05", "2021-02-05", "2021-03-05"]).tz_localize("UTC")
        + pd.Timedelta("17h")
    )
    snow = broadband(spectrum_of(SCENE, "snow", ""))
    np.testing.assert_allclose(
        albedo_seen(weather, albedo=np.arange(1, 13) / 20), [0.05, 0.1, 0.15], rtol=0.003
    )
    np.testing.assert_allclose(
        albedo_seen(
            weather,
            albedo="soil",
            scale_to=0.1,
            snow={"dates": [["12-01", "01-10"]], "from_weather": True},
        ),
        [snow, 0.1, snow],
        rtol=0.003,
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"materials": {"net": {"reflectance": 0.6, "transmittance": 0.5}}},
            "materials.net: reflectance plus transmittance is 1.1.*limit is 1",
        ),
        ({"ground": {"albedo": "gren_grass"}}, "ground.albedo: .*Did you mean 'green_grass'"),
        ({"ground": {"albedo": "0.3"}}, "without quotes"),
        (
            {"objects": [{"box": [1, 1, 1], "position": [5, 5], "material": "concret"}]},
            "objects.0.material: .*'concrete'",
        ),
        ({"ground": {"albedo": "nowhere.csv"}}, "ground.albedo: there is no file"),
    ],
)
def test_bad_materials_are_refused(tables, message):
    with pytest.raises(raysim.InputError, match=message):
        trace(instants((1, 1, 30, 0)), sensors=DOWN, **tables)


def test_instruments_read_true_under_am15g_at_normal_incidence(backend):
    sensors = [free(kind, [0, 0, 1], type=kind) for kind in [*KINDS, "par"]]
    result = trace(instants((1000, 0, 0, 0), (1000, 0, 75, 0)), backend=backend, sensors=sensors)
    np.testing.assert_allclose(result.reading[0, :3], 1000, rtol=1e-4)
    assert result.reading[0, 3] == pytest.approx(
        1978, rel=0.005
    )  # the standard's photons from 400 to 700 nm
    assert (result.reading / result.irradiance)[1, 2] == pytest.approx(
        0.774, abs=0.003
    )  # pvlib's glass at 75°


def test_a_silicon_sensor_over_reads_grass_and_an_albedometer_does_not():
    sensors = [free(kind, [0, 0, 1], [0, 0, -1], type=kind) for kind in KINDS[:2]] + [
        {"name": "a", "type": "albedometer", "position": [0, 0, 1]}
    ]
    result = trace(
        instants((800, 100, 30, 180)),
        ground={"albedo": "green_grass", "scale_to": 0.2},
        sensors=sensors,
    )
    thermopile, silicon = (result.reading / result.irradiance).values[0, :2]
    assert abs(thermopile - 1) < 0.01 < 0.15 < silicon - 1
    assert result.measured_albedo.sel(albedometer="a").item() == pytest.approx(0.2, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "name"),
    list(
        zip(
            KINDS,
            [
                "cm11_dome_transmittance",
                "licor_li-200R_relativeresponse",
                "imt_Si-01_normalized_spectra_response",
            ],
            strict=True,
        )
    ),
)
def test_built_in_instruments_read_as_the_published_responses_do(kind, name):
    sensors = [
        free("ours", [0, 0, 1], [0, 0, -1], type=kind),
        free(
            "theirs",
            [0, 0, 1],
            [0, 0, -1],
            type=kind,
            spectral_response=shared(f"response/{name}.csv"),
        ),
    ]
    result = trace(
        instants((800, 100, 30, 180)), site=SITE, ground={"albedo": "green_grass"}, sensors=sensors
    )
    assert result.reading[0, 0] == pytest.approx(result.reading[0, 1].item(), rel=0.015)


def test_an_angular_response_of_ones_own(tmp_path):
    (tmp_path / "a.csv").write_text("angle,response\n0,100\n60,80\n90,0\n")
    result = trace(
        instants((1000, 0, 60, 0)),
        sensors=[free("s", [0, 0, 1], angular_response=tmp_path / "a.csv")],
    )
    assert result.reading.item() == pytest.approx(400, rel=0.002)

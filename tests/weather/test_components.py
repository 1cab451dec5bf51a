import warnings

import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import SITE, free
from raysim.weather.loading import load_weather

YEAR = load_weather(raysim.Scene())
FRAME = pd.DataFrame(
    {"ghi": YEAR.ghi, "dni": YEAR.dni, "dhi": YEAR.dhi, "bhi": YEAR.ghi - YEAR.dhi},
    YEAR.timeline.local,
)


def load(frame, site=SITE, **options):
    return load_weather(
        raysim.Scene(site=site | {"altitude": 273}, weather={"label": "middle"} | options), frame
    )


@pytest.mark.parametrize(
    "pair", [["ghi", "dhi"], ["ghi", "dni"], ["dni", "dhi"], ["bhi", "dhi"], ["ghi", "bhi"]]
)
def test_two_components_give_the_third(pair):
    weather = load(FRAME[pair])
    np.testing.assert_allclose(weather.ghi, YEAR.ghi, atol=1e-6)
    np.testing.assert_allclose(weather.dni[YEAR.zenith < 85], YEAR.dni[YEAR.zenith < 85], atol=1e-6)


def test_a_derived_beam_does_not_blow_up_at_low_sun():
    weather = load(FRAME[["ghi"]].assign(ghi=YEAR.ghi + 30 * (YEAR.zenith < 90), dhi=YEAR.dhi))
    assert weather.dni[YEAR.zenith > 88].max() < 600
    assert weather.ghi.sum() == pytest.approx((YEAR.ghi + 30 * (YEAR.zenith < 90)).sum())


@pytest.mark.parametrize("model", ["erbs", "orgill-hollands", "boland", "disc", "dirint"])
def test_ghi_alone_is_split_by_pvlibs_models(model):
    weather = load(FRAME[["ghi"]], decomposition=model)
    expected = getattr(pvlib.irradiance, model.replace("-", "_"))(
        FRAME.ghi, pd.Series(YEAR.zenith, FRAME.index), FRAME.index
    )
    high = YEAR.zenith < 75
    assert (
        np.median(np.abs(weather.dni - (expected if model == "dirint" else expected["dni"]))[high])
        < 1
    )
    assert weather.dni.sum() == pytest.approx(YEAR.dni.sum(), rel=0.25)
    np.testing.assert_allclose(weather.ghi, YEAR.ghi, atol=1e-6)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME[["dni"]],
        FRAME[["ghi"]] * 0,
        FRAME[["ghi"]] * np.nan,
        FRAME.rename(columns=lambda name: f"x{name}"),
    ],
)
def test_too_little_irradiance_is_refused(frame):
    with pytest.raises(raysim.InputError, match=r"no irradiance|has only dni"):
        load(frame)


def test_units_and_columns_keys():
    frame = pd.DataFrame({"Global": FRAME.ghi * 0.0036, "Diffuse": FRAME.dhi / 1000})
    weather = load(
        frame, columns={"ghi": "Global", "dhi": "Diffuse"}, units={"ghi": "MJ/m²", "dhi": "kW/m2"}
    )
    np.testing.assert_allclose(weather.ghi, YEAR.ghi, atol=1e-6)


def test_clean_weather_and_small_negative_nights_raise_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", raysim.InputWarning)
        assert load(FRAME - 3.0 * (FRAME == 0)).ghi.min() == 0
        load_weather(raysim.Scene())


def changed(column, rows, value):
    frame = FRAME.drop(columns="bhi")
    frame.iloc[rows, frame.columns.get_loc(column)] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "site", "finding"),
    [
        (changed("dni", 4020, 1600), SITE, "dni is above its physical limit in 1 row"),
        (FRAME.assign(ghi=FRAME.ghi * 1.3), SITE, "does not close"),
        (changed("dhi", 0, 60), SITE, "light at night"),
        (changed("ghi", slice(4014, 4024), 412), SITE, "ghi is stuck"),
        (FRAME / 1000, SITE, 'unit may be wrong.*"kW/m2"'),
        (FRAME * 3.6, SITE, 'unit may be wrong.*"kJ/m2"'),
        (FRAME, SITE | {"latitude": -36.1}, "latitude's sign may be flipped"),
        (FRAME, SITE | {"longitude": 79.95}, "longitude's sign may be flipped"),
        (FRAME, {"latitude": -79.95, "longitude": 36.1}, "may be swapped"),
        (None, {"latitude": 40, "longitude": -80}, "434 km from the scene's site"),
    ],
)
def test_quality_findings(frame, site, finding):
    with pytest.warns(raysim.InputWarning, match=finding):
        load(frame, site, label="end" if frame is None else "middle")


def test_albedo_from_the_weather_fills_gaps_and_refuses_none():
    frame = FRAME[4016:4022].assign(albedo=[0, 0.2, 999, np.nan, 0.5, 1.2])
    scene = raysim.Scene(
        site=SITE,
        weather={"label": "middle"},
        ground={"albedo": "weather"},
        sensors=[free("down", [0, 0, 1], [0, 0, -1])],
    )
    with pytest.warns(raysim.InputWarning, match="albedo is missing in 4"):
        result = raysim.simulate(scene, weather=frame, accuracy=0.001)
    np.testing.assert_allclose(
        result.irradiance[:, 0] / result.ghi, [0.2, 0.2, 0.3, 0.4, 0.5, 0.5], rtol=0.004
    )
    with pytest.raises(raysim.InputError, match=r"ground.albedo.*no valid albedo"):
        raysim.simulate(scene.updated({"weather.label": None}))

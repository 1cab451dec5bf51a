import numpy as np
import pandas as pd
import pytest

import raysim
from helpers import REFERENCE, SITE, shared
from raysim.weather.loading import load_weather

GHI = [2.4, 3.1, 4.2, 5.4, 5.7, 6.2, 6.1, 5.5, 4.4, 3.6, 2.6, 2.2]
DHI = [1.0, 1.2, 1.7, 2.1, 2.5, 2.7, 2.7, 2.5, 1.9, 1.3, 1.1, 0.9]


def made(site=SITE, **means):
    weather = load_weather(raysim.Scene(site=site, weather={"monthly": means}))
    return pd.DataFrame(
        {"ghi": weather.ghi, "dhi": weather.dhi, "temp": weather.others.get("temp_air")},
        weather.timeline.local,
    )


def test_each_months_total_is_kept_and_days_are_mixed():
    year = made(ghi=GHI, dhi=DHI, unit="kWh/m2/day", temp_air=list(range(12)))
    months = year.groupby(year.index.month).mean()
    np.testing.assert_allclose(months[["ghi", "dhi"]].T * 0.024, [GHI, DHI], rtol=1e-9)
    np.testing.assert_allclose(months.temp, range(12), atol=1e-9)
    june = year.ghi["2021-06"].resample("D").sum()
    assert june.max() > 1.2 * june.mean() > 1.9 * june.min()
    assert year.temp.resample("D").mean().diff().abs()[30:-30].max() < 0.3
    assert year.ghi.max() < 1200


def test_the_seed_chooses_the_days():
    first, again, other = (made(ghi=GHI, unit="kWh/m2/day", seed=seed).ghi for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_afungchuis_bamenda_example():
    year = made(
        {"latitude": 5.96, "longitude": 10.15}, sunshine_hours=[6.7] * 12, angstrom=[0.19, 0.52]
    )
    assert year.ghi["2021-06"].mean() * 0.0864 == pytest.approx(16.78, rel=0.01)


def test_means_in_the_wrong_unit_are_refused():
    with pytest.raises(raysim.InputError, match=r"weather.monthly.ghi: month 1 .* Check the unit"):
        made(ghi=[3.6 * x for x in GHI], unit="kWh/m2/day")


@pytest.mark.parametrize(
    "name",
    ["SAU_Riyadh.404380_IWEC.epw", "NLD_Amsterdam_IWEC.epw", "CAN_NU_Resolute.719240_CWEC.epw"],
)
def test_a_real_year_rebuilt_from_its_means(name):
    real = raysim.load_scene(
        REFERENCE / "annual_sheds.toml",
        overrides={
            "weather.file": shared(f"weather/{name}"),
            "sensors": [],
            "output": {"time_series": False},
        },
    )
    weather = load_weather(real)
    sums = (
        pd.DataFrame({"ghi": weather.ghi, "dhi": weather.dhi})
        .groupby(weather.timeline.local.month)
        .sum()
        / 1000
    )
    rebuilt = real.updated(
        {
            "site": vars(weather.place),
            "weather": {"monthly": sums.to_dict("list") | {"unit": "kWh/m2/month"}},
        }
    )
    first, second = (raysim.simulate(scene, accuracy=0.008) for scene in (real, rebuilt))
    assert second.insolation_front.mean() == pytest.approx(
        first.insolation_front.mean().item(), rel=0.03
    )
    assert second.insolation_rear.mean() == pytest.approx(
        first.insolation_rear.mean().item(), rel=0.05
    )


def test_monthly_means_take_wind():
    winds = list(np.linspace(2, 6, 12))
    means = {"ghi": [3] * 12, "unit": "kWh/m2/day", "wind_speed": winds}
    weather = load_weather(raysim.Scene(site=SITE, weather={"monthly": means}))
    months = weather.timeline.local.month
    found = [weather.others["wind_speed"][months == month].mean() for month in range(1, 13)]
    np.testing.assert_allclose(found, winds)

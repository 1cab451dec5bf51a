"""OND files and the way to the grid, against worked values and pvlib."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import CASES, SITE, shared
from raysim.energy.grid import InverterTotals, to_grid
from raysim.energy.inverters import Feed, InverterModel, inverted
from raysim.energy.ond import ac_watts, read_ond
from raysim.report.kinds import summary_tables
from raysim.scene.grid import Grid
from raysim.scene.inverters import Inverter
from results.known.daylight import ALOFT
from results.known.plant import DEVICES, diode

OND = CASES / "made_up.OND"
DEVICE = DEVICES[0] | {"bifaciality": 0}
HOURS = pd.date_range("2021-06-10 00:30", periods=24, freq="h", tz="-05:00")
LIGHT = 800 * np.maximum(np.sin((HOURS.hour - 6) / 12 * np.pi), 0).round(3)
WEATHER = pd.DataFrame({"dni": 0.0, "dhi": LIGHT, "temp_air": 20.0, "wind_speed": 2.0}, HOURS)
PLAIN = {"soiling": 0, "wiring": 0, "first_year_loss": 0}


def scene(**system):
    return raysim.Scene(
        site=SITE,
        weather={"label": "middle"},
        sky={"model": "isotropic"},
        spectrum={"model": "am1.5g"},
        module={"iam": "none"},
        arrays=[{"columns": 28, "tilt": 0, "clearance": ALOFT}],
        devices=[DEVICE],
        system=PLAIN | {"modules_per_string": 14} | system,
        output={"modules": "none"},
    )


def run(source=WEATHER, **system):
    return raysim.simulate(scene(**system), weather=source, accuracy=0.001).isel(device=0)


@pytest.mark.parametrize(
    ("dc", "volts", "celsius", "ac"),
    [
        (0.04, 600, 20, 0),  # under its threshold
        (5, 400, 20, 4.7),
        (7.5, 600, 20, 7.35),
        (5, 500, 20, 4.83125),  # 3/8, 6/8 and -1/8 of the three curves
        (5, 950, 20, 4.85),
        (11, 600, 20, 10.78),  # beyond the last point, and above the nominal power
        (14, 600, 20, 11),
        (14, 600, 35, 10.5),
        (14, 600, 45, 9),
        (14, 600, 62, 0),
    ],
)
def test_an_ond_inverter_has_its_worked_kilowatts(dc, volts, celsius, ac):
    ond = read_ond(OND)
    on_10_kilowatts = InverterModel(Inverter(), ond=ond)
    feed = Feed(np.array([volts], float), np.array([celsius], float))
    assert 10 * inverted(on_10_kilowatts, np.array([dc / 10]), feed).clipped == pytest.approx(ac)


def test_a_makers_file_gives_the_european_efficiencies_that_it_states():
    ond = read_ond(shared("modules/CPS_SCH275KTL.OND"))
    shares = np.array([0.05, 0.1, 0.2, 0.3, 0.5, 1])
    weights = [0.03, 0.06, 0.13, 0.1, 0.48, 0.2]
    for volts, stated in zip((880, 1174, 1300), (97.986, 98.860, 98.661), strict=True):
        dc = shares * ond.nominal
        efficiencies = ac_watts(ond, dc, np.full(len(dc), volts)) / dc
        assert 100 * efficiencies @ weights == pytest.approx(stated, abs=0.05)


def test_the_inverter_runs_at_the_strings_voltage():
    result = run(inverter={"ond": OND, "count": 1})
    is_lit = LIGHT > 0
    celsius = pvlib.temperature.faiman(LIGHT[is_lit], 20, 2)
    volts = 14 * pvlib.pvsystem.max_power_point(*diode(DEVICE, LIGHT[is_lit], celsius))["v_mp"]
    dc = result.power_dc.values[is_lit]
    curves = [[0, 4700, 9500], [0, 4900, 9800], [0, 4850, 9700]]
    by_curve = [np.interp(dc, [50, 5000, 10000], curve) for curve in curves]
    expected = np.polyval(np.polyfit([400, 600, 800], by_curve, 2), np.asarray(volts))
    np.testing.assert_allclose(result.power_ac[is_lit], expected, rtol=5e-4)
    np.testing.assert_allclose(result.power_grid, np.where(is_lit, result.power_ac, -4), rtol=1e-6)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({"modules_per_string": 4}, r"about 1\d\d V.*outside the 200 to 1000 V"),
        ({"modules_per_string": 7}, "only from 400 to 800 V"),
        ({"inverter": {"ond": OND, "count": 10}}, "100 kW of inverters to 10.6"),
        ({"grid": {"limit": 8000}}, "limit = 8000 does not suit"),
        ({"grid": {"limit": 0.008}}, "limit = 0.008 does not suit"),
        ({"grid": {"night_consumption": 4}}, "night_consumption = 4 does not suit"),
        ({"grid": {"transformer": {"rating": 2500}}}, "rating = 2500 does not suit"),
        ({"grid": {"availability": 0.02}}, "and not the loss"),
    ],
)
def test_equipment_that_does_not_suit_the_plant_is_warned_of(system, message):
    with pytest.warns(raysim.InputWarning, match=message):
        run(**{"inverter": {"ond": OND}} | system)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    PNomConv=10.000\n", "", "PNomConv"),
        ("PNomConv=10.000", "PNomConv=10000", "does not suit PNomConv"),
        ("5000.0,4900.0", "5000,0,4900,0", "ProfilPIOV2 needs 3 points of two numbers"),
        ("5000.0,4900.0", "5000.0,5900.0", "ProfilPIOV2 is no rising curve"),
        ("400.0,600.0", "600.0,400.0", "VNomEff must rise"),
        ("PVObject_=", "Object=", "no OND file in text form"),
    ],
)
def test_a_damaged_ond_file_is_refused_by_name(tmp_path, old, new, message):
    path = tmp_path / "damaged.OND"
    path.write_text(OND.read_text().replace(old, new))
    with pytest.raises(raysim.InputError, match=f"damaged.OND.*{message}"):
        run(inverter={"ond": path})


def test_a_file_that_is_cut_short_is_warned_of(tmp_path):
    path = tmp_path / "short.OND"
    path.write_text(OND.read_text().partition("  Night_Loss")[0])
    with pytest.warns(raysim.InputWarning, match="short.OND lacks its last line"):
        run(inverter={"ond": path})


def test_a_pan_file_is_no_inverter():
    with pytest.raises(raysim.InputError, match="describes no inverter"):
        run(inverter={"ond": CASES / "cdte.PAN"})


@pytest.mark.parametrize(
    ("inverter", "message"),
    [
        ({"ond": OND, "efficiency": 0.9}, "says what efficiency would"),
        ({"count": 3}, "of a known size"),
        ({"ond": OND, "count": 3, "dc_ac_ratio": 1.3}, "both size the inverters"),
    ],
)
def test_keys_that_say_the_same_twice_are_refused(inverter, message):
    with pytest.raises(raysim.InputError, match=message):
        scene(inverter=inverter)


def test_each_stage_to_the_grid_has_its_worked_kilowatts():
    """A plant of 1000 kW with 800 kW of inverters: at night, at half load and at full."""
    grid = Grid(
        night_consumption=2,
        wiring=0.02,
        transformer={"no_load_loss": 0.001, "load_loss": 0.01, "rating": 1000},
        limit=700,
        availability=[0.5, *[0.9] * 11],
    )
    found = 1000 * to_grid(
        grid, InverterTotals(0.8), 1000, np.array([0, 0.4, 0.8]), np.array([5, 0, 5])
    )
    night, wired, transformed, limited, available = found
    np.testing.assert_allclose(night, [-2, 400, 800])
    np.testing.assert_allclose(wired, [-2.0001, 396, 784])
    np.testing.assert_allclose(wired - transformed, 1 + 10 * (transformed / 1000) ** 2)
    np.testing.assert_allclose(limited, [*transformed[:2], 700])
    np.testing.assert_allclose(available, limited * [1, 0.5, 0.9])


def test_quality_and_light_induced_loss_come_off_the_dc_power():
    plain = run()
    lossy = run(quality_loss=-0.01, light_induced_loss=0.02)
    assert lossy.loss_factor.sel(loss="module quality") == pytest.approx(1.01)
    assert lossy.loss_factor.sel(loss="light-induced degradation") == pytest.approx(0.98)
    np.testing.assert_allclose(lossy.power_dc, 1.01 * 0.98 * plain.power_dc, rtol=1e-6)
    assert lossy.stage_yield[-1] == lossy.specific_yield


def test_the_grid_leaves_the_ac_energy_as_it_was_and_shows_in_the_summary():
    plain = run()
    limited = raysim.simulate(scene(grid={"limit": 5}), weather=WEATHER, accuracy=0.001)
    assert plain.energy_grid.item() == pytest.approx(plain.energy_ac.item(), rel=1e-12)
    assert limited.energy_ac.item() == plain.energy_ac
    assert limited.energy_grid.item() == pytest.approx(plain.power_ac.clip(max=5000).sum() / 1000)
    assert "At the grid" in str(summary_tables(limited))
    assert "energy_grid_kwh" in raysim.export(limited, table="power", per="total")


def test_steps_at_the_limit_add_nothing_to_the_error():
    def errors(limit):
        on_the_ground = {"arrays.0.tilt": 40, "arrays.0.clearance": 1, "arrays.0.rows": 2}
        limited = scene(grid={"limit": limit}).updated(on_the_ground | {"arrays.0.pitch": 4})
        result = raysim.simulate(limited, weather=WEATHER)
        return result.energy_grid_error.item(), result.energy_ac_error.item()

    at_grid, at_meter = errors(limit=100)
    assert at_grid == pytest.approx(at_meter) and at_meter > 0
    assert errors(limit=0.5)[0] == 0


def test_a_cec_inverter_draws_its_own_night_power_only_if_the_grid_is_described():
    inverter = {"model": "cec", "name": "SMA_America__SB7000TL_US_22__240V_", "count": 2}
    entry = pvlib.pvsystem.retrieve_sam("CECInverter")[inverter["name"]]
    assert run(inverter=inverter).power_grid[0] == 0
    result = run(inverter=inverter, grid={})
    assert result.power_grid[0] == pytest.approx(-2 * entry.Pnt)
    dc = result.power_dc[12].item()
    assert result.power_ac[12] == pytest.approx(
        2 * pvlib.inverter.sandia(entry.Vdco, dc / 2, entry)
    )


def test_weather_without_its_nights_is_warned_of():
    two_days = pd.concat([WEATHER, WEATHER.shift(freq="D")])
    with pytest.warns(raysim.InputWarning, match="Give the weather its dark rows"):
        run(two_days[two_days.dhi > 0], grid={"transformer": {}})


def test_a_sweep_shows_what_a_grid_limit_costs(tmp_path):
    WEATHER.to_csv(tmp_path / "day.csv", index_label="time")
    of_file = scene().updated({"weather.file": tmp_path / "day.csv"})
    swept = raysim.sweep(of_file, {"system.grid.limit": [4, 6, 20]})
    energies = swept.energy_grid.values.ravel()
    assert energies[0] < energies[1] < energies[2] == pytest.approx(swept.energy_ac.values.max())
    assert "kWh at the grid" in summary_tables(swept)["Cases"].to_string()

"""Plants of unlike modules and inverters, against their parts run alone and against pvlib."""

import json
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import CASES, SITE, no_warnings

SPRING = {"start": "04-01", "end": "04-06"}
ROWS = {"rows": 2, "columns": 12, "tilt": 30, "gcr": 0.35, "clearance": 0.8}
EAST = ROWS | {"name": "east", "azimuth": 90}
WEST = ROWS | {"name": "west", "azimuth": 270, "position": [2000, 0]}
BIG = {"length": 2.384, "width": 1.303}
SHEET = {"v_mp": 42.3, "i_mp": 13.7, "v_oc": 51.0, "i_sc": 14.4, "gamma_pmp": -0.3}
CEC = {"model": "cec", "name": "Sungrow_Power_Supply_Co___Ltd___SG125HV__600V_"}


def scene(**tables):
    usual = {"weather": SPRING, "devices": [{"type": "topcon"}], "output": {"modules": "none"}}
    return raysim.Scene(**usual | tables)


def run(**tables):
    return raysim.simulate(scene(**tables))


def assert_energy(found, error, alone):
    allowed = 4 * np.hypot(error.item(), alone.energy_ac_error.item()) + 0.0005 * found.item()
    assert found.item() == pytest.approx(alone.energy_ac.item(), abs=allowed)


@pytest.fixture(scope="module")
def mixed():
    """Each array has its own module, device, length of string and inverter."""
    return run(
        modules={"big": BIG},
        arrays=[
            EAST | {"module": "big", "device": "hjt", "modules_per_string": 8},
            WEST | {"device": "film"},
        ],
        devices=[{"type": "cdte", "name": "film"}, {"type": "heterojunction", "name": "hjt"}],
        inverters=[
            {"label": "=one", "arrays": ["east"], "dc_ac_ratio": 1.7},
            {"arrays": ["west"], "dc_ac_ratio": 1.1, "efficiency": 0.95},
        ],
    )


def test_unlike_arrays_on_their_own_inverters_give_what_each_gives_alone(mixed):
    alone = [
        run(
            module=BIG,
            arrays=[EAST],
            devices=[{"type": "heterojunction"}],
            system={"modules_per_string": 8, "inverter": {"dc_ac_ratio": 1.7}},
        ),
        run(
            arrays=[WEST],
            devices=[{"type": "cdte"}],
            system={"inverter": {"dc_ac_ratio": 1.1, "efficiency": 0.95}},
        ),
    ]
    assert list(mixed.device) == ["plant"]
    assert list(mixed.inverter) == ["=one", "2"]
    assert list(mixed.array_strings) == [3, 2]
    for number, own in enumerate(alone):
        assert_energy(mixed.array_energy[number], mixed.array_energy_error[number], own)
        assert_energy(mixed.inverter_energy[number], mixed.inverter_energy_error[number], own)
        assert mixed.array_rated_power[number].item() == pytest.approx(own.rated_power.item())
        clipped = pytest.approx(own.energy_clipped.item(), abs=0.003 * own.energy_ac.item())
        assert mixed.inverter_clipping[number].item() == clipped
    assert mixed.inverter_clipping[0] > 0.01 * mixed.inverter_energy[0]
    assert mixed.energy_ac.item() == pytest.approx(mixed.array_energy.sum().item())
    assert mixed.specific_yield == pytest.approx(mixed.energy_ac / mixed.array_rated_power.sum())


def test_their_tables_and_page_name_each(mixed, tmp_path):
    inverters = raysim.export(mixed, table="inverters")
    assert list(inverters.inverter) == ["=one", "2"]
    np.testing.assert_allclose(inverters.energy_ac_kwh, mixed.inverter_energy[:, 0])
    assert list(raysim.export(mixed, table="arrays").array) == ["east", "west"]
    raysim.write_report(mixed, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "24, each 2.384 m × 1.303 m" in page
    assert "2 of PVWatts" in page
    assert "=one" in page


def test_the_light_for_pvlib_has_each_arrays_own_bifaciality(mixed):
    """A thin film's rear is dead."""
    west = raysim.export(mixed, table="modelchain", array="west").effective_irradiance
    np.testing.assert_allclose(west, mixed.array_transmitted_front.sel(plant_array="west"))
    east = raysim.export(mixed, table="modelchain", array="east").effective_irradiance
    assert east.sum() > 1.03 * mixed.array_transmitted_front.sel(plant_array="east").sum()


def test_a_named_device_is_in_every_alternative_and_is_none_itself():
    devices = [{"type": "perc"}, {"type": "cdte"}, {"type": "heterojunction"}]
    arrays = [EAST | {"device": "cdte"}, WEST]
    found = run(arrays=arrays, devices=devices, inverters=[{"arrays": ["east"]}])
    assert list(found.device) == ["perc", "heterojunction"]
    east, west = found.array_energy.values
    assert east[0] == pytest.approx(east[1], rel=0.002)
    assert west[1] > 1.02 * west[0]


def test_the_curves_are_those_of_the_arrays_own_device():
    devices = [{"type": "perc"}, {"name": "ours", "type": "topcon", "datasheet": SHEET}]
    both = scene(arrays=[EAST, WEST | {"device": "ours"}], devices=devices)
    alone = scene(arrays=[WEST], devices=devices[1:])
    found = raysim.iv_curves(both, "2021-04-02 14:30", array="west")
    assert list(found.string) == [1, 2]
    expected = raysim.iv_curves(alone, "2021-04-02 14:30")
    np.testing.assert_allclose(found.peak_power, expected.peak_power, rtol=0.02)


def test_sharing_one_inverter_between_east_and_west_is_warned_of_with_its_worth():
    tables = {"arrays": [EAST, WEST]}
    with pytest.warns(raysim.InputWarning, match=r"\[\[inverters\]\]") as caught:
        shared = run(**tables, system={"inverter": {"dc_ac_ratio": 1.5}})
    with no_warnings():
        apart = run(**tables, inverters=[{"arrays": [k], "dc_ac_ratio": 1.5} for k in (1, 2)])
    gain = (shared.energy_ac / apart.energy_ac).item() - 1
    assert gain > 0.02
    claimed = re.search(r"(\S+)% more", str(caught.pop(raysim.InputWarning).message))[1]
    assert float(claimed) == pytest.approx(100 * gain, abs=0.2)


def test_count_deals_whole_strings_and_each_inverter_clips_its_own():
    """Three strings on two equal inverters: one has two thirds of the power, and clips."""
    tables = {"arrays": [ROWS | {"rows": 3, "gcr": 0.1}], "system": {"wiring": 0}}
    found = run(**tables, inverters=[{"label": "b", "arrays": [1], "count": 2, "dc_ac_ratio": 1.2}])
    assert list(found.inverter) == ["b.1", "b.2"]
    assert sorted(found.inverter_strings.values) == [1, 2]
    full_input = 1000 * found.rated_power.item() / 1.2 / 2 / 0.98
    dc = found.power_dc.values[:, 0]
    for strings, energy in zip(found.inverter_strings.values, found.inverter_energy, strict=True):
        ac = pvlib.inverter.pvwatts(dc * strings / 3, full_input, 0.98)
        assert energy.item() == pytest.approx(ac.sum() / 1000, rel=0.003)
    assert found.power_clipped.sum() / 1000 == pytest.approx(found.inverter_clipping.sum().item())


def test_a_layouts_column_says_which_inverter_takes_each_row(tmp_path):
    rows = {"x": [0, 100, 200, 300], "y": 0, "azimuth": [90, 270] * 2, "inverter": ["e", "w"] * 2}
    pd.DataFrame(rows).to_csv(tmp_path / "rows.csv", index=False)
    row = {"columns": 12, "tilt": 30, "clearance": 0.8}
    found = run(
        arrays=[row | {"layout": tmp_path / "rows.csv"}],
        inverters=[{"label": "e", "dc_ac_ratio": 1.8}, {"label": "w", "dc_ac_ratio": 1}],
    )
    assert list(found.inverter_strings) == [2, 2]
    for label, azimuth, ratio in (("e", 90, 1.8), ("w", 270, 1)):
        arrays = [row | {"azimuth": azimuth, "position": [x, 0]} for x in (0, 200)]
        alone = run(arrays=arrays, system={"inverter": {"dc_ac_ratio": ratio}})
        own = found.sel(inverter=label)
        assert_energy(own.inverter_energy, own.inverter_energy_error, alone)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"arrays": [EAST | {"module": "bgi"}], "modules": {"big": BIG}}, "Did you mean 'big'"),
        ({"arrays": [EAST | {"device": "topcom"}]}, "Did you mean 'topcon'"),
        ({"arrays": [EAST | {"device": "topcon"}, WEST]}, "arrays.1.device is missing"),
        ({"arrays": [EAST], "inverters": [{"arrays": ["eats"]}]}, "Did you mean 'east'"),
        ({"arrays": [EAST], "inverters": [{"arrays": [1]}] * 2}, "inverters.0 takes 1 already"),
        ({"arrays": [EAST], "inverters": [{"arrays": [1], "count": 3}]}, "only 2 strings"),
        ({"arrays": [EAST], "inverters": [{"label": "spare"}]}, "inverters.0 takes no string"),
    ],
)
def test_a_mistake_is_refused_with_its_place(tables, message):
    with pytest.raises(raysim.InputError, match=message):
        run(**tables)


def one_string(modules, **tables):
    array = ROWS | {"rows": 1, "columns": modules, "modules_per_string": modules, "gcr": None}
    winter = {"start": "01-05", "end": "01-12"}
    return run(arrays=[array], weather=winter, **tables)


def test_a_string_that_passes_its_modules_voltage_limit_in_the_cold_is_warned_of():
    """29 × 51 V is under 1,500 V at 25 °C, and 25 × 51 V stays under it down to -40 °C."""
    devices = [{"type": "topcon", "datasheet": SHEET | {"max_system_voltage": 1500}}]
    with pytest.warns(raysim.InputWarning, match="reach 1,[56].. V at open circuit.* 1,500 V"):
        one_string(29, devices=devices)
    assert "open circuit" not in one_string(25, devices=devices).attrs["warnings"]


def test_a_string_that_passes_its_inverters_limit_is_warned_of(tmp_path):
    text = (CASES / "made_up.OND").read_text("utf-8-sig")
    (tmp_path / "own.OND").write_text(text.replace("VMppMin", "VAbsMax=1100\n    VMppMin"), "utf-8")
    inverters = [{"arrays": [1], "ond": tmp_path / "own.OND", "dc_ac_ratio": 1.2}]
    with pytest.warns(raysim.InputWarning, match="at open circuit.* 1,100 V"):
        one_string(22, devices=[{"type": "topcon", "datasheet": SHEET}], inverters=inverters)


def test_a_string_outside_a_cec_inverters_window_is_warned_of():
    """That of the table is 860 to 1,200 V."""
    tables = {"devices": [{"type": "topcon", "datasheet": SHEET}], "system": {"inverter": CEC}}
    with pytest.warns(raysim.InputWarning, match="outside the 860 to 1200 V"):
        one_string(15, **tables)
    assert not any("outside" in each for each in json.loads(one_string(24, **tables).warnings))


def test_one_short_string_outside_the_window_is_warned_of():
    """Of strings of 26, 26 and 8 modules, the last has 8 / 60 of the power."""
    array = {"columns": 60, "modules_per_string": 26, "tilt": 30, "clearance": 0.8}
    devices = [{"type": "topcon", "datasheet": SHEET}]
    with pytest.warns(raysim.InputWarning, match="give 13% of their power outside"):
        run(arrays=[array], devices=devices, system={"inverter": CEC})


@pytest.mark.parametrize("header", ["inverter", "Inverter ID"])
def test_a_real_inverter_that_a_layout_names_has_its_own_size(header, tmp_path):
    pd.DataFrame({"x": 0, "y": [0, 9], header: ["A", "B"]}).to_csv(tmp_path / "r.csv", index=False)
    found = run(
        arrays=[{"layout": tmp_path / "r.csv", "columns": 14, "tilt": 30, "clearance": 0.8}],
        inverters=[{"label": label, "ond": CASES / "made_up.OND"} for label in "AB"],
    )
    np.testing.assert_allclose(found.inverter_nominal_power, 10)


def test_a_second_pair_of_terminals_has_nothing_from_the_modules_with_one():
    tandem = {"type": "perovskite_silicon", "terminals": 4}
    arrays = [EAST | {"device": "topcon"}, WEST]
    both = run(arrays=arrays, devices=[{"type": "topcon"}, tandem], inverters=[{"arrays": [1]}])
    alone = run(arrays=[WEST], devices=[tandem])
    np.testing.assert_allclose(both.terminal_energy_dc[0, 1], alone.terminal_energy_dc[0, 1], 0.01)


def test_the_only_months_performance_ratio_is_the_totals(mixed):
    [month] = raysim.export(mixed, table="monthly").performance_ratio
    assert month == pytest.approx(mixed.performance_ratio.item())


def test_arrays_of_nearly_one_tilt_each_shed_their_own_snow():
    hours = pd.date_range("2021-01-10 00:30", periods=72, freq="h", tz="-05:00")
    light = 200 * np.maximum(np.sin((hours.hour - 7) / 10 * np.pi), 0) * (hours.hour < 17)
    weather = pd.DataFrame({"dni": 0.0, "dhi": light, "temp_air": 2.0, "snowfall": 0.0}, hours)
    tables = {"site": SITE, "weather": {"label": "middle"}}
    tables["system"] = {"snow": {"initial_coverage": 1}}
    rows = [{"tilt": tilt, "clearance": 1, "position": [0, 50 * tilt]} for tilt in (7, 10)]
    together, *alone = (
        raysim.simulate(scene(**tables, arrays=arrays), weather=weather).snow_cover.values
        for arrays in (rows, rows[:1], rows[1:])
    )
    np.testing.assert_allclose(together, np.hstack(alone), atol=1e-6)
    assert np.ptp(together.mean(axis=0)) > 0.03


def test_an_unshaded_row_takes_none_of_a_far_fields_shade_at_any_step():
    field = {"rows": 12, "columns": 52, "pitch": 3, "tilt": 30, "clearance": 0.8}
    row = {"columns": 26, "tilt": 40, "clearance": 0.8, "position": [0, -500]}
    winter = {"start": "12-01", "end": "12-10"}
    found, alone = (
        run(arrays=arrays, weather=winter).array_poa_front.values[:, -1]
        for arrays in ([field, row], [row])
    )
    is_bright = alone > 100
    assert np.sqrt(np.mean((found[is_bright] / alone[is_bright] - 1) ** 2)) < 0.015

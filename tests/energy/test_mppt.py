"""The inverters' inputs: the controllers alone, and on traced strings against brute force."""

import numpy as np
import pvlib
import pytest

import raysim
from helpers import SITE, instants, no_warnings
from oracle import module_at_steps, strings_of
from raysim.backends.choice import cpu_backend
from raysim.energy.inputs import shares_before_scan
from raysim.model.building import build_model
from raysim.plant import inputs
from raysim.plant.follower import METHODS
from raysim.progress import Progress
from raysim.scene.mppt import Mppt
from raysim.tracing.start import start_tracing
from raysim.weather.loading import load_weather
from raysim_kernels import power_point

pytestmark = pytest.mark.filterwarnings("ignore:The weather has no")

ROWS = {"rows": 2, "columns": 3, "tilt": 30, "gcr": 0.65, "clearance": 0.5}
SCENE = raysim.Scene(
    site=SITE,
    weather={"label": "middle", "step": 60},
    sky={"model": "isotropic"},
    spectrum={"model": "am1.5g"},
    module={"cells": {"columns": 6, "rows": 6}},
    arrays=[ROWS | {"orientation": "landscape"}],
    devices=[{"type": "perc"}],
    system={"modules_per_string": 3},
    output={"modules": "none", "strings": True},
    accuracy={"target": 0.03},
)
# The shadow of the front row shrinks, and then goes. It leaves the back row's input on a low peak.
MORNING = instants((700, 60, 78, 135), (800, 70, 70, 150), (800, 250, 65, 170), (800, 90, 45, 180))
MORNING.index = MORNING.index[0] + np.arange(4) * np.timedelta64(1, "h")


def run(scene=SCENE, **options):
    return raysim.simulate(scene.updated({"system.mppt": options}), weather=MORNING)


def kept(result):
    return result.loss_factor.sel(loss="tracking").item()


@pytest.mark.parametrize(("suns", "by_steps"), [(1, 0.998), (3, 0.994), (10, 0.976)])
def test_the_chapters_boost_converter(suns, by_steps):
    """Its module at 35 °C sees 35 (1 - D)² Ω, and D moves by 0.01. The curve is against 1 - D."""
    kelvin = 308.15
    per_kelvin = 1.3 * 8.617e-5
    saturation = 2.55 / np.expm1(21.24 / (36 * per_kelvin * 298.15)) * (kelvin / 298.15) ** 3
    saturation *= np.exp(1.12 / per_kelvin * (1 / 298.15 - 1 / kelvin))
    volts = np.linspace(0, 30, 6001)
    diode = (suns * 2.567, saturation, 0.001, np.inf, 36 * per_kelvin * kelvin)
    amperes = pvlib.pvsystem.i_from_v(volts, *diode)
    volts, amperes = volts[amperes > 0], amperes[amperes > 0]
    curve = np.interp(35 * np.linspace(0, 1, 1001) ** 2, volts / amperes, volts * amperes)

    def held(method):
        dwell = np.zeros(len(curve))
        controller = power_point.Controller(method, 10.0, 0.0, 1000.0)
        power_point.settle(curve, controller, 500.0, 1.0, dwell, np.zeros(0))
        return dwell @ curve / curve.max()

    assert held(power_point.PERTURB_OBSERVE) == pytest.approx(by_steps, abs=0.001)
    assert 0.999 < held(power_point.FUZZY) <= 1


@pytest.mark.parametrize("method", METHODS.values())
def test_on_any_curve_a_controller_settles_within_its_window(method):
    rng = np.random.default_rng(0)
    for _ in range(300):
        curve = np.arange(64) * (np.sort(rng.random(64))[::-1] - rng.random())
        low, high = np.sort(np.clip(rng.uniform(-20, 90, 2), 0, 63))
        controller = power_point.Controller(method, 10 ** rng.uniform(-1, 2), low, high)
        dwell = np.zeros(64)
        end = power_point.settle(curve, controller, rng.uniform(0, 80), 1.0, dwell, np.zeros(0))
        assert low <= end <= high
        assert 0 <= dwell @ curve <= curve.max() + 1e-9
        assert dwell.sum() <= 1 + 1e-9


def test_a_scan_comes_half_its_interval_into_a_long_step_and_once_among_short_ones():
    def shares(minutes, count):
        edges = np.datetime64("2021-06-01") + np.arange(count + 1) * np.timedelta64(minutes, "m")
        return shares_before_scan(Mppt(scan_minutes=10), np.column_stack([edges[:-1], edges[1:]]))

    np.testing.assert_allclose(shares(60, 2), 5 / 60)
    assert (shares(1, 10) < 1).sum() == 1


@pytest.mark.parametrize("interval", [119, 120, 240])
def test_a_rare_scan_waits_as_if_it_came_at_random_whatever_the_clock(interval):
    """It falls in a given hour with a chance of 60 / interval, and then halfway on average."""
    hour = np.array([["2021-06-01T09", "2021-06-01T10"]], "M8[m]")
    shares = [shares_before_scan(Mppt(scan_minutes=interval), hour, each) for each in range(100)]
    assert np.mean(shares) == pytest.approx(1 - 30 / interval, abs=0.015)


def brute_force_curves(scene):
    """Rising volts, and [string, step, point] watts, from the oracle's cells and circuits."""
    model = build_model(scene, load_weather(scene, MORNING))
    volts = np.linspace(0, 90, 1801)
    amperes = np.linspace(-1, 25, 26_001)
    watts = []
    with start_tracing(model, cpu_backend(), Progress()) as tracing:
        for string in strings_of(model):
            modules = [module_at_steps(tracing, module, 64)[0] for module in string]
            watts.append([])
            for step in zip(*modules, strict=True):
                total = sum(np.interp(amperes, *curve) for [curves] in step for curve in curves)
                watts[-1].append(volts * np.interp(-volts, -total, amperes))
    return volts, np.array(watts)


def climbed(curves):
    """The watts of a walk uphill on each [step, point] curve in turn, from open circuit."""
    place = np.flatnonzero(curves[0] > 0)[-1]
    total = 0
    for curve in curves:
        place = min(place, np.flatnonzero(curve > 0)[-1])
        while (move := np.argmax(curve[place - 5 : place + 6 : 5]) - 1) != 0:
            place += 5 * move
        total += curve[place]
    return total


@pytest.mark.parametrize("orientation", ["landscape", "portrait"])
def test_each_kind_of_input_keeps_what_brute_force_keeps(orientation):
    scene = SCENE.updated({"arrays.0.orientation": orientation})
    volts, watts = brute_force_curves(scene)
    peaks = watts.max(axis=2).sum()
    expected = [
        ({"method": "perturb-observe"}, sum(map(climbed, watts))),
        ({"voltage": [58, 90]}, watts[..., volts >= 58].max(axis=2).sum()),
        ({"strings_per_input": 2}, watts.sum(axis=0).max(axis=1).sum()),
    ]
    assert min(truth for _, truth in expected) < 0.99 * peaks
    for options, truth in expected:
        assert kept(run(scene, **options)) == pytest.approx(truth / peaks, abs=0.003), options


def test_the_global_method_changes_no_number_and_no_other_beats_it():
    plain = raysim.simulate(SCENE, weather=MORNING)
    best = run(method="global")
    assert best.drop_vars("voltage_dc").equals(plain)
    stuck, fuzzy = run(method="perturb-observe"), run(method="fuzzy")
    scanned = run(method="perturb-observe", scan_minutes=10)
    for result in (stuck, fuzzy, scanned):
        assert (result.power_dc <= best.power_dc).all()
        assert result.string_energy.sum() == pytest.approx(result.energy_ac.item())
    assert kept(stuck) < 0.99 < kept(scanned)
    assert kept(fuzzy) == pytest.approx(kept(stuck), abs=0.002)
    assert (stuck.string_energy / best.string_energy)[0] == pytest.approx(1, abs=0.003)
    assert "steps this long" in stuck.attrs["warnings"]


def test_strings_whose_open_circuit_is_under_the_window_give_nothing():
    with pytest.warns(raysim.InputWarning, match="2 of 2 strings are rated outside"):
        result = run(voltage=[100, 200])
    assert result.energy_ac == 0
    assert (result.voltage_dc == 0).all()


def test_a_dead_string_does_not_count_in_the_voltage():
    changes = {"arrays.0.rows": 1, "arrays.0.columns": 7, "arrays.0.stack": 1}
    changes |= {"system.modules_per_string": 5, "system.mppt": {"voltage": [70, 400]}}
    with pytest.warns(raysim.InputWarning, match="1 of 2 strings"):
        result = raysim.simulate(SCENE.updated(changes), weather=MORNING)
    assert (result.voltage_dc > 90).all()


def test_a_sample_of_the_inputs_is_unbiased_and_its_error_is_stated(monkeypatch):
    """A wall shades a part of a long row, with an input for every module."""
    scene = SCENE.updated(
        {
            "arrays.0.rows": 1,
            "arrays.0.columns": 32,
            "objects": [{"box": [30, 0.2, 2], "position": [12, -3.2, 0], "material": "concrete"}],
            "system": {"modules_per_string": 1},
            "devices.0.bifaciality": 0,
            "output.strings": False,
            "accuracy": {"target": 0.1, "moving_sun": "none"},
        }
    )
    truth = kept(run(scene, voltage=[19, 30]))
    assert truth < 0.98
    monkeypatch.setattr(inputs, "_MOST_MODULES", 1)
    monkeypatch.setattr(inputs, "_FEWEST_STRINGS", 8)
    results = [run(scene.updated({"accuracy.seed": seed}), voltage=[19, 30]) for seed in range(4)]
    misses = np.array([kept(each) / truth - 1 for each in results])
    stated = np.mean([each.energy_ac_error / each.energy_ac for each in results])
    assert abs(misses.mean()) < 3 * stated / np.sqrt(len(misses))
    assert 0.001 < misses.std() < 1.5 * stated


def test_iv_gives_the_curves_and_the_power_that_a_run_has(cli, tmp_path):
    MORNING.to_csv(tmp_path / "morning.csv", index_label="time")
    scene = SCENE.updated({"weather.file": str(tmp_path / "morning.csv")})
    curves = raysim.iv_curves(scene, "2021-06-01 14:10")
    lossless = {"system.wiring": 0, "system.first_year_loss": 0}
    for method in ("global", "perturb-observe"):
        result = run(SCENE.updated(lossless), method=method)
        held = curves.held_power.sel(mppt_method=method).sum()
        assert held == pytest.approx(result.power_dc[2].item(), rel=0.005)
    in_the_sun, behind_it = curves.is_peak.sum("point").values.ravel()
    assert in_the_sun == 1 < behind_it

    scene.save(tmp_path / "s.toml")
    done = cli("iv", "s.toml", "--time", "2021-06-01 14:10", "--row", "2")
    assert "perturb-observe" in done.out
    assert {"s.iv.png", "s.iv.csv"} <= {path.name for path in tmp_path.iterdir()}
    assert "no step then" in cli("iv", "s.toml", "--time", "2021-06-02 14:10").err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"system.mppt.voltage": [900, 500]}, "voltage must rise"),
        ({"system.mppt.voltage": [5, 90], "devices.0.type": "ingap_gaas_silicon"}, "no one volt"),
    ],
)
def test_a_window_that_cannot_apply_is_refused(changes, message):
    with pytest.raises(raysim.InputError, match=message):
        raysim.simulate(SCENE.updated(changes), weather=MORNING)


def test_a_step_that_counts_for_nothing_is_warned_of():
    scene = SCENE.updated({"system.mppt.step": 1})
    with no_warnings(), pytest.raises(raysim.InputWarning, match="no effect"):
        build_model(scene, load_weather(scene, MORNING))

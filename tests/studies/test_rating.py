"""The indoor test, against pvlib's diode."""

import tomllib

import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import no_warnings
from raysim.energy.devices import devices_of
from raysim.optics.bins import fine_bins
from results.known import plant

MODULE = {"cec": plant.DEVICES[0]["cec"], "bifaciality": 0.7}


def exact(irradiance):
    return pvlib.pvsystem.singlediode(*plant.diode(MODULE, irradiance, 25))


def test_a_real_module_has_pvlibs_points_from_each_side():
    with no_warnings():
        found = raysim.rate(raysim.Scene(devices=[MODULE]), rear=200).isel(device=0)
    truth = exact(np.array([1000.0, 700]))
    for name in ("i_sc", "v_oc", "p_mp"):
        np.testing.assert_allclose(found[name][:, 0], truth[name], rtol=0.001)
    assert found.equivalent_irradiance == pytest.approx(1140)
    assert found.two_lamps == pytest.approx(exact(1140.0)["p_mp"], rel=0.001)
    a, b, c, d = found.coefficient.values
    f = 1 - 0.8 * a + b * np.log(0.2) + 0.64 * c + d * np.log(0.2) ** 2
    assert 0.2 * f * found.p_mp[0, 0] == pytest.approx(exact(200.0)["p_mp"], rel=0.001)


def test_one_lamp_rates_silicon_but_not_a_tandem():
    scene = raysim.Scene(devices=[{"type": "topcon"}, {"type": "perovskite_silicon"}])
    with pytest.warns(raysim.InputWarning, match="One lamp does not rate perovskite_silicon"):
        found = raysim.rate(scene)
    front = found.p_mp[:, 0, 0]
    np.testing.assert_allclose(100 * (found.one_lamp / front - 1), [10.47, 11.3], atol=0.05)
    np.testing.assert_allclose(100 * (found.two_lamps / front - 1), [10.47, 3.1], atol=0.05)


def test_a_dye_sensitised_cell_likes_weak_light_and_is_blind_beyond_800_nm():
    dye, perc = devices_of(raysim.Scene(devices=[{"type": "dye_sensitised"}, {"type": "perc"}]))
    dim = [each.power(np.array([0.2])) / 0.2 / each.rated_power for each in (dye, perc)]
    assert dim[0] > 1 > dim[1]
    current = fine_bins().reference * dye.front[:, 0]
    assert current[fine_bins().edges[1:] > 800].sum() < 0.02 * current.sum()


def test_flash_curves_give_lines_for_the_same_module(tmp_path, cli):
    """The rear's is in mA, with the other sign, and swept downwards."""
    for side, irradiance in (("front", 1000.0), ("rear", 700.0)):
        volts = np.linspace(0.2, exact(irradiance)["v_oc"] + 0.1, 150)
        amperes = pvlib.pvsystem.i_from_v(volts, *plant.diode(MODULE, irradiance, 25))
        curve = pd.DataFrame({"Voltage (V)": volts, "Current (A)": amperes})
        if side == "rear":
            curve = pd.DataFrame({"U": volts, "I [mA]": -1000 * amperes})[::-1]
        curve.to_csv(tmp_path / f"{side}.csv", index=False)
    out = cli("rate", "--front", "front.csv", "--rear-curve", "rear.csv").out
    [device] = tomllib.loads(out[out.index("[[devices]]") :])["devices"]
    assert device["bifaciality"] == pytest.approx(0.7, abs=0.001)
    found = raysim.rate(raysim.Scene(devices=[device])).isel(device=0, side=0, terminal_pair=0)
    for name in ("i_sc", "v_oc", "p_mp"):
        assert found[name] == pytest.approx(exact(1000.0)[name], rel=0.003)

    pd.read_csv(tmp_path / "front.csv")[:100].to_csv(tmp_path / "part.csv", index=False)
    assert "from short circuit to open" in cli("rate", "--front", "part.csv").err


def sweep(irradiance=1000.0, first=0.2, points=150):
    volts = np.linspace(first, exact(irradiance)["v_oc"], points)
    amperes = pvlib.pvsystem.i_from_v(volts, *plant.diode(MODULE, irradiance, 25))
    return pd.DataFrame({"V": volts, "I": amperes})


def noisy(seed):
    clean = sweep(first=1.5, points=2000)
    return clean + np.random.default_rng(seed).normal(0, [0.03, 0.02], clean.shape)


@pytest.mark.parametrize(
    ("preamble", "curve"),
    [
        *(("", noisy(seed)) for seed in range(3)),
        ("", -sweep()),
        ("", sweep().set_axis(["Voltage_V", "Current_A"], axis=1)),
        ("", (sweep() * [1, 1000]).set_axis(["U/V", "I/mA"], axis=1)),
        ("", sweep(800.0).assign(G=800, Vcorr=sweep().V, Icorr=sweep().I)),
        ("", sweep().reindex(range(-1, 160), fill_value=0)),
        ("", sweep(982.0).assign(**{"Irradiance (kW/m2)": 0.982, "Temperature (K)": 298.2})),
        ("Irradiance: 98.2 mW/cm2\nAmbient temperature: 19\n", sweep(982.0)),
    ],
)
def test_flashers_files_give_the_true_points(tmp_path, preamble, curve):
    (tmp_path / "f.csv").write_text(preamble + curve.to_csv(index=False))
    with no_warnings():
        found = raysim.rate_curves(tmp_path / "f.csv").squeeze()
    for name in ("i_sc", "v_oc", "p_mp"):
        assert found[name] == pytest.approx(exact(1000.0)[name], rel=0.003)


@pytest.mark.parametrize(
    ("preamble", "curve", "cause"),
    [
        ("", sweep().assign(**{"G (W/m2)": 800}), "at 800 W/m²"),
        ("", sweep().assign(**{"Module temperature (C)": 45}), "at 45 °C"),
        ("Irradiance: 800\n", sweep(), "at 800 W/m²"),
        ("Temp [°C],45\n", sweep(), "at 45 °C"),
        ("", pd.concat([sweep(), sweep()[::-1]]), "several sweeps"),
    ],
)
def test_a_curve_that_is_no_rating_is_refused(tmp_path, preamble, curve, cause):
    (tmp_path / "f.csv").write_text(preamble + curve.to_csv(index=False))
    with pytest.raises(raysim.InputError, match=cause):
        raysim.rate_curves(tmp_path / "f.csv")

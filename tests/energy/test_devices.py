import numpy as np
import pvlib
import pytest

import raysim
from helpers import peer, shared
from raysim.energy.circuits import JunctionStack, module_of_cells
from raysim.energy.devices import devices_of
from raysim.energy.diode import VOLTS_PER_KELVIN, Diode, voltage
from raysim.energy.library import DEVICES
from raysim.energy.ms2e import ms2e_power
from raysim.energy.real_modules import with_module_size
from raysim.optics.bins import fine_bins

SHEET = {"v_mp": 41.96, "i_mp": 13.11, "v_oc": 49.9, "i_sc": 14.0, "p_mp": 550, "gamma_pmp": -0.34}
AREA = 2.0


def device(**keys):
    return devices_of(raysim.Scene(devices=[keys]))[0]


def test_the_diodes_voltage_is_pvlibs():
    diode, current = Diode(*np.array([9.0, 2e-10, 0.3, 400, 1.6])), np.linspace(-2, 9.3, 40)
    np.testing.assert_allclose(
        voltage(diode, current), pvlib.pvsystem.v_from_i(current, *diode), atol=1e-7
    )


def test_an_ideal_junction_reaches_the_shockley_queisser_limit():
    power = device(junctions=[{"band_gap": 1.34}]).power(np.ones(1), 300 - 273.15)
    assert 100 * power / AREA / 1000 == pytest.approx(33.7, abs=0.2)


@pytest.mark.parametrize("name", DEVICES)
def test_built_in_devices_are_like_their_kind(name):
    built = device(type=name)
    low, high = {
        "amorphous_silicon": (7, 10),
        "dye_sensitised": (7, 10),
        "cdte": (17, 21),
        "cigs": (15, 20),
    }.get(name, (28, 36) if len(built.diodes) > 1 else (20.5, 24))
    assert low < built.rated_power / AREA / 10 < high
    assert -0.0042 < built.temperature_coefficient < -0.0015


def test_without_coupling_four_terminals_never_give_less_than_two():
    junctions = [
        {"band_gap": 1.7, "series_resistance": 2},
        {"band_gap": 1.1, "shunt_resistance": 3000},
    ]
    suns = np.random.default_rng(0).uniform(0, 1.3, (500, 2))
    two, four = (device(junctions=junctions, terminals=n).power(suns) for n in (2, 4))
    assert (four >= two * (1 - 1e-3)).all()
    assert (four / two).max() > 2


def test_coupling_lends_the_top_junctions_surplus_to_the_bottom():
    """At short circuit J = J2 + c (J1 - J), so J = (J2 + c J1) / (1 + c)."""
    coupled = device(junctions=[{"band_gap": 1.5, "coupling": 0.5}, {"band_gap": 1.1}])
    top, bottom = (model(np.ones(1), np.full(1, 25.0)).photocurrent[0] for model in coupled.diodes)
    curve = coupled.curves(np.ones(2), np.array(25.0))[0]
    assert curve.current[curve.voltage > 0].max() == pytest.approx(
        (bottom + 0.5 * top) / 1.5, rel=0.003
    )


@pytest.mark.parametrize("name", ["topcon", "ingap_gaas_ingaas", "ingap_gaas_silicon"])
def test_ms2e_gives_the_rated_power_and_follows_the_diodes(name):
    built = device(type=name, model="ms2e")
    count = len(built.diodes)
    assert ms2e_power(built, np.ones((1, count)), np.array([25.0]))[0] == pytest.approx(
        built.rated_power, rel=1e-6
    )
    suns, celsius = (
        0.8 * np.random.default_rng(1).uniform(0.9, 1.1, (50, count)),
        np.linspace(10, 55, 50),
    )
    np.testing.assert_allclose(
        ms2e_power(built, suns, celsius), built.power(suns, celsius), rtol=0.035
    )


def test_real_modules_give_their_ratings_back():
    sheet = device(datasheet=SHEET, bifaciality=0.7)
    curve = sheet.curves(np.ones(1), np.array(25.0))[0]
    assert (sheet.rated_power, curve.voltage[0], sheet.temperature_coefficient) == pytest.approx(
        (550, 49.9, -0.0034), rel=1e-3
    )
    assert sheet.current_scale == pytest.approx(1, abs=0.002)
    listed = device(cec="canadian solar inc. CS6K-275M")
    assert (listed.rated_power, listed.bifaciality) == pytest.approx((275.44, 0))
    assert listed.current_scale == pytest.approx(1, abs=0.002)


def test_datasheets_from_the_cec_table_all_fit():
    table = pvlib.pvsystem.retrieve_sam("CECMod").T[::400]
    for entry in table.itertuples():
        sheet = {
            "v_mp": entry.V_mp_ref,
            "i_mp": entry.I_mp_ref,
            "v_oc": entry.V_oc_ref,
            "i_sc": entry.I_sc_ref,
            "gamma_pmp": entry.gamma_r,
        }
        assert device(datasheet=sheet).current_scale == pytest.approx(1, abs=0.003)


def test_a_pan_file():
    scene = with_module_size(raysim.Scene(devices=[{"pan": shared("modules/ET-M772BH550GL.PAN")}]))
    built = devices_of(scene)[0]
    assert (scene.module.length, scene.module.width) == (2.278, 1.134)
    assert (built.rated_power, built.bifaciality, built.temperature_coefficient) == pytest.approx(
        (550, 0.7, -0.0034), rel=1e-3
    )


def test_bifaciality_is_counted_once_even_with_curves_each_scaled_to_100():
    path = shared("response/bifacial_csi_front_rear_nrel_best.csv")
    junction = {
        "eqe": {"file": path, "column": "control_front"},
        "rear_eqe": {"file": path, "column": "control_rear"},
    }
    built, light = device(junctions=[junction], bifaciality=0.65), fine_bins().reference
    assert light @ built.rear / (light @ built.front) == pytest.approx(0.65)
    with pytest.warns(raysim.InputWarning, match="no bifaciality, so 0.7 is assumed"):
        device(junctions=[junction])


@pytest.mark.parametrize(
    ("name", "kind", "columns", "gaps"),
    [
        ("csi_modules_sr_duramat", "spectral_response", ["hit"], [1.1]),
        ("gainp_gaas_2j_WB417", "eqe", [2, 3], [1.85, 1.41]),
        ("iii_v_3j_textbook", "eqe", ["QE top", "QE middle", "QE bottom"], [1.87, 1.41, 0.72]),
        ("iii_v_4j_MM927", "eqe", [2, 3, 4, 5], [1.82, 1.41, 1.02, 0.74]),
        ("perovskite_si_2t_simulated", "eqe", ["pero", "si"], [1.65, 1.1]),
    ],
)
def test_every_shared_response_makes_a_device(name, kind, columns, gaps):
    built = device(
        junctions=[
            {kind: {"file": shared(f"response/{name}.csv"), "column": column}} for column in columns
        ]
    )
    volts = built.curves(np.ones(len(columns)), np.array(25.0))[0].voltage[0] / 72
    assert volts == pytest.approx(sum(gaps) - 0.26 * len(gaps), abs=0.09 * len(gaps))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cec": "Canadian Solar CS6K-275"}, "Did you mean 'Canadian_Solar_Inc__CS6K_275"),
        ({"type": "topkon"}, "Did you mean 'topcon'"),
        ({"junctions": [{"band_gap": 1.1}, {"band_gap": 1.7}]}, "junctions.1: .* widest gap first"),
        ({"datasheet": SHEET | {"p_mp": 600}}, "p_mp = 600 W, but"),
        ({"datasheet": SHEET | {"v_mp": 52}}, "v_mp must be below v_oc"),
        ({"junctions": [{"eqe": "eqe.csv"}]}, "too high for a fraction"),
        ({"type": "perc", "terminals": 4}, "needs two junctions"),
    ],
)
def test_bad_devices_are_refused(keys, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "eqe.csv").write_text("nm,eqe\n400,0.9\n800,1.4\n")
    with pytest.raises(raysim.InputError, match=message):
        device(**keys)


def patterns():
    even, rng = np.ones((12, 6)), np.random.default_rng(0)
    yield "a shaded row", even * np.where(np.arange(12) == 0, 0.15, 1)[:, None]
    yield "a tube's stripe", even * np.where(np.isin(np.arange(12), [5, 6]), 0.93, 1)[:, None]
    yield "one dark cell", np.where(np.arange(72).reshape(12, 6) == 7, 0.1, 1)
    for spread in (0.03, 0.2, 0.8):
        yield f"random {spread}", 1 - spread * rng.random((12, 6))


@pytest.mark.parametrize("half_cut", [False, True])
@pytest.mark.parametrize(
    ("name", "suns"), list(patterns()), ids=lambda value: value if isinstance(value, str) else ""
)
def test_module_power_under_uneven_light_is_pvmismatchs(name, suns, half_cut):
    """Its second diode and its breakdown are switched off, to leave the same single-diode cell."""
    mismatch = peer("pvmismatch")
    light, dark, series, shunt, halves = 6.3, 2.3e-11, 0.004, 10.0, 1 + half_cut
    cell = {
        "Rs": series * halves,
        "Rsh": shunt * halves,
        "Isat1_T0": dark / halves,
        "Isat2_T0": 0.0,
        "Isc0_T0": light / halves,
        "aRBD": 0.0,
        "VRBD": -40.0,
    }
    constants = mismatch.PVconstants(npts=1500)

    def curve_of(cells):
        string = [
            mismatch.PVcell(Ee=float(value), pvconst=constants, **cell) for value in cells.ravel()
        ]
        layout = mismatch.pvmodule.standard_cellpos_pat(len(string), [1])
        return mismatch.PVmodule(layout, string, constants, Vbypass=-1e3)

    if half_cut:  # PVMismatch's own curves of each half substring, joined as the circuit joins them
        volts, amps = np.linspace(-0.5, 9, 4000), np.linspace(0, light * 1.01, 8000)
        total = 0
        for columns in np.split(suns, 3, axis=1):
            parts = [curve_of(half) for half in np.split(columns, 2)]
            both = sum(np.interp(volts, part.Vmod, part.Imod) for part in parts)
            total = total + np.interp(amps, both[::-1], volts[::-1])
        expected = (amps * total).max()
    else:
        layout = mismatch.pvmodule.standard_cellpos_pat(12, [2, 2, 2])
        order = [[place["idx"] for place in column] for substring in layout for column in substring]
        cells = dict(zip(np.ravel(order), suns.T.ravel(), strict=True))
        expected = mismatch.PVmodule(
            layout,
            [mismatch.PVcell(Ee=float(cells[k]), pvconst=constants, **cell) for k in range(72)],
            constants,
        ).Pmod.max()
    count = 72 // halves
    diode = Diode(
        suns[None] * light * (1 + series / shunt),
        dark,
        series * count,
        shunt * count,
        count * VOLTS_PER_KELVIN * 298.15,
    )
    assert module_of_cells(JunctionStack([diode]), 3, half_cut).power[0] == pytest.approx(
        expected, rel=0.005
    )

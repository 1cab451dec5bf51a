import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import DAY, SHED, SITE, instants, trace
from raysim.energy.inverters import InverterModel, inverted
from raysim.scene.electrical import Inverter
from raysim.weather.loading import load_weather

MODULE = "Canadian_Solar_Inc__CS6K_275M"
LOSSLESS = {"soiling": 0, "soiling_rear": 0, "wiring": 0, "first_year_loss": 0}


@pytest.mark.parametrize("iam", ["none", "glass"])
def test_a_monofacial_row_gives_modelchains_energy(iam):
    """Far above the ground, so that its own shadow is nothing to it."""
    scene = raysim.Scene(
        sky={"model": "perez"},
        spectrum={"model": "am1.5g"},
        ground={"albedo": 0.2},
        module={"iam": iam},
        arrays=[{"columns": 10, "tilt": 30, "clearance": 50}],
        devices=[{"cec": MODULE}],
        system=LOSSLESS
        | {
            "inverter": {"efficiency": 0.96, "dc_ac_ratio": 1.25},
            "temperature": {"model": "sandia"},
        },
        output={"modules": "none"},
    )
    result, year = raysim.simulate(scene, accuracy=0.003), load_weather(scene)
    weather = pd.DataFrame(
        {"ghi": year.ghi, "dni": year.dni, "dhi": year.dhi}
        | {k: year.others[k] for k in ("temp_air", "wind_speed")},
        year.timeline.utc,
    )
    entry = pvlib.pvsystem.retrieve_sam("CECMod")[MODULE]
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=30,
        surface_azimuth=180,
        albedo=0.2,
        module_parameters=entry,
        modules_per_string=10,
        temperature_model_parameters={"a": -3.47, "b": -0.0594, "deltaT": 3},
        inverter_parameters={"pdc0": 10 * entry.STC / 1.25 / 0.96},
    )
    models = {
        "transposition_model": "perez",
        "aoi_model": "no_loss" if iam == "none" else "physical",
        "spectral_model": "no_loss",
        "ac_model": "pvwatts",
    }
    chain = pvlib.modelchain.ModelChain(
        system, pvlib.location.Location(36.1, -79.95, altitude=273), **models
    ).run_model(weather)
    if iam == "glass":  # ModelChain spares diffuse light its angular loss
        light, diffuse = chain.results.total_irrad, pvlib.iam.marion_diffuse("physical", 30)
        sky = pvlib.irradiance.perez(
            30,
            180,
            weather.dhi,
            weather.dni,
            pvlib.irradiance.get_extra_radiation(weather.index),
            year.zenith,
            year.azimuth,
            pvlib.atmosphere.get_relative_airmass(year.zenith),
            return_components=True,
        )
        effective = (
            (light.poa_direct + sky.poa_circumsolar) * chain.results.aoi_modifier
            + sky.poa_isotropic * diffuse["sky"]
            + sky.poa_horizon * diffuse["horizon"]
            + light.poa_ground_diffuse * diffuse["ground"]
        )
        chain.run_model_from_effective_irradiance(
            weather.assign(
                effective_irradiance=effective.clip(lower=0), poa_global=light.poa_global
            )
        )
    expected = chain.results.ac.p_mp.sum() / 1000
    print(iam, result.energy_ac.item() / expected)
    assert result.energy_ac.item() == pytest.approx(expected, rel=0.01)
    assert result.bifacial_gain.item() == pytest.approx(0, abs=1e-9)


@pytest.fixture(scope="module")
def plant():
    devices = [
        {"type": "topcon"},
        {"name": "dead", "type": "topcon", "bifaciality": 0},
        {"type": "perovskite_silicon", "model": "ms2e"},
    ]
    return raysim.simulate(
        raysim.Scene(
            weather={"start": "05-20", "end": "06-10"},
            ground={"albedo": "sand"},
            arrays=[SHED | {"stack": 2, "pitch": 8}],
            devices=devices,
        )
    )


def test_the_loss_table_multiplies_out_and_the_sums_agree(plant):
    np.testing.assert_allclose(
        plant.insolation_horizontal * plant.stage_factor.prod("stage"),
        plant.specific_yield,
        rtol=1e-9,
    )
    np.testing.assert_allclose(
        plant.insolation_horizontal * plant.loss_factor.prod("loss"),
        plant.specific_yield,
        rtol=1e-9,
    )
    for name, dim in (
        ("array_energy", "plant_array"),
        ("daily_energy", "day"),
        ("monthly_energy", "month"),
        ("yearly_energy", "year"),
    ):
        np.testing.assert_allclose(plant[name].sum(dim), plant.energy_ac, rtol=1e-6)
    np.testing.assert_allclose(plant.power_ac.sum("time") / 1000, plant.energy_ac, rtol=1e-5)
    np.testing.assert_allclose(plant.energy_by_operating_year[0], plant.energy_ac, rtol=1e-9)
    np.testing.assert_allclose(
        plant.energy_by_operating_year[-1] / plant.energy_ac, 0.996**29, rtol=0.015
    )
    assert (plant.power_ac[plant.ghi == 0] == 0).all()
    assert (plant.power_ac <= plant.rated_power * 1000 / 1.2 + 0.01).all()


def test_bifacial_gain_is_against_the_same_plant_with_a_dead_rear(plant):
    live = plant.sel(device="topcon")
    dead = plant.sel(device="dead")
    # Two estimates of the dead plant's energy, from the same paths, differ by less than its error.
    allowed = (1 + live.bifacial_gain.item()) * (dead.energy_ac_error / dead.energy_ac).item()
    expected = (live.energy_ac / dead.energy_ac).item() - 1
    assert live.bifacial_gain == pytest.approx(expected, abs=allowed)
    assert live.performance_ratio_bifacial * (
        1 + 0.8 * plant.plant_insolation_rear / plant.plant_insolation_front
    ) == pytest.approx(live.performance_ratio.item())
    assert live.performance_ratio_corrected > live.performance_ratio


def test_a_shaded_row_of_cells_costs_more_than_its_light_but_not_in_the_front_row():
    """The shadow covers the lowest eighth of each of three inner rows, so a half-cut
    loses a half."""
    tables = {
        "arrays": [SHED | {"rows": 4, "columns": 60, "pitch": 3.6}],
        "devices": [{"type": "perc"}],
        "ground": {"albedo": 0},
        "output": {"cells": True},
    }
    weather = instants((900, 10, 69.9, 180), temp_air=10)
    full, halved = (
        trace(
            weather,
            0.01,
            weather={"label": "middle", "step": 60},
            module={"cells": {"columns": 3, "rows": 6, "half_cut": half}},
            **tables,
        )
        for half in (False, True)
    )
    for result, halves in ((full, 1), (halved, 2)):
        # Each half passes its darkest cell's current, at a voltage up to 15% above the usual one.
        cells = result.cell_front.values.reshape(halves, -1)
        by_hand = (cells.max() + 3 * cells.min(axis=1).mean()) / (cells.max() + 3 * cells.mean())
        assert 0.98 < result.stage_factor.sel(stage="mismatch").item() / by_hand < 1.15


def test_strings_across_a_shaded_level_lose_more_than_strings_along_it():
    tables = {
        "arrays": [SHED | {"stack": 2, "orientation": "landscape", "columns": 26, "pitch": 3.2}],
        "devices": [{"type": "perc"}],
        "weather": {"label": "middle", "step": 60},
    }
    along, across = (
        trace(
            instants((900, 30, 72, 180)),
            0.01,
            system={"stringing": way, "mismatch": "modules"},
            **tables,
        )
        .stage_factor.sel(stage="mismatch")
        .item()
        for way in ("along", "across")
    )
    assert across < 0.9 < 0.97 < along


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("noct", 20 + 25 / 0.8),
        ("faiman", 20 + 1000 / 31.84),
        ("sandia", 23 + 1000 * np.exp(-3.47 - 0.0594)),
        ("pvsyst", None),
    ],
)
def test_temperature_models_with_the_stated_defaults(model, expected):
    with pytest.warns(raysim.InputWarning, match="no temp_air, so 20 °C"):
        result = trace(
            instants((1000, 0, 0, 0)),
            ground={"albedo": 0},
            arrays=[{"tilt": 0, "clearance": 1}],
            devices=[{"type": "perc"}],
            system={"temperature": {"model": model}},
        )
    assert result.cell_temperature.item() == pytest.approx(
        expected or 20 + 900 * (1 - result.rated_power.item() / 2) / 29, abs=0.01
    )


def test_inverters():
    load = np.array([0, 0.001, 0.4, 2.0])
    full = 1 / 0.95043
    share = 0.4 / full
    np.testing.assert_allclose(
        inverted(InverterModel(Inverter(model="nguyen")), load)[1],
        [0, 0, 0.4 * (1.0083 - 0.04517 * share - 0.0127 / share), 1],
        atol=1e-9,
    )
    entry = pvlib.pvsystem.retrieve_sam("CECInverter")["SMA_America__SB7000TL_US_22__240V_"]
    expected = pvlib.inverter.sandia(entry.Vdco, load * entry.Paco, entry).clip(min=0) / entry.Paco
    np.testing.assert_allclose(
        inverted(InverterModel(Inverter(model="cec", name=entry.name), cec=entry.to_dict()), load)[
            1
        ],
        expected,
        atol=1e-9,
    )
    with pytest.raises(raysim.InputError, match=r"system.inverter.name: .*Did you mean"):
        raysim.simulate(
            raysim.Scene(
                site=SITE,
                weather=DAY,
                arrays=[SHED],
                devices=[{"type": "perc"}],
                system={"inverter": {"model": "cec", "name": "SMA America SB7000"}},
            )
        )

"""One plant, stage by stage, against SAM's detailed model: python benchmarks/sam_peer.py

Both get the same weather, module, inverters, layout and losses. Nothing is fitted.
"""

from pathlib import Path

import numpy as np
import pvlib
from PySAM import Pvsamv1

import raysim
from pages import write_table

MODULE = "Canadian_Solar_Inc__CS3U_380MB_AG"
INVERTER = "Sungrow_Power_Supply_Co___Ltd___SG125HV__600V_"
LENGTH, WIDTH = 1.96, 0.99  # the table gives only their product
ROWS, COLUMNS, IN_STRING, INVERTERS = 20, 84, 28, 4
BIFACIALITY, ALBEDO, HUB_HEIGHT = 0.7, 0.25, 1.5
SOILING, QUALITY, DC_WIRING, AC_WIRING = 0.02, 0.01, 0.015, 0.01
NO_LOAD_LOSS, LOAD_LOSS, AVAILABILITY = 0.001, 0.01, 0.99
PLANTS = {
    "Fixed": {"tilt": 25, "gcr": 0.45},
    "Tracked": {"tracker": {"max_angle": 55, "axis_offset": 0}, "gcr": 0.35},
}
# The lines of raysim's loss table that make up each stage which SAM reports.
STAGES = {
    "Transposition": ["transposition", "far horizon"],
    "Near shading": ["near shading and reflection"],
    "Soiling": ["soiling", "snow"],
    "Angle of incidence": ["angle of incidence"],
    "Rear light": ["light on the rear", "bifaciality"],
    "Spectrum": ["spectrum"],
    "Light level and temperature": ["light level and current matching", "temperature"],
    "Electrical shading and mismatch": ["other mismatch", "electrical shading"],
    "Module quality": ["module quality", "light-induced degradation", "first-year degradation"],
    "DC wiring": ["wiring"],
    "Inverter and clipping": ["inverter", "clipping", "night consumption"],
    "AC wiring": ["AC wiring"],
    "Transformer": ["transformer"],
    "Availability": ["grid limit", "availability"],
}
YIELD = "kWh/kW at the grid"
# De Soto et al. (2006): the spectral factor as a polynomial in the air mass, which SAM applies.
DE_SOTO = (-0.000126, 0.002816, -0.024459, 0.086257, 0.918093)
MOST_AIR_MASS = 12  # it holds the sun at 86° from the zenith

module = pvlib.pvsystem.retrieve_sam("CECMod")[MODULE]
inverter = pvlib.pvsystem.retrieve_sam("CECInverter")[INVERTER]


def by_raysim(plant, **changes):
    """Each stage's factor, and the yield."""
    scene = raysim.Scene(
        ground={"albedo": ALBEDO},
        module={"length": LENGTH, "width": WIDTH},
        arrays=[{"rows": ROWS, "columns": COLUMNS, "hub_height": HUB_HEIGHT} | plant],
        devices=[{"cec": MODULE, "bifaciality": BIFACIALITY}],
        system={
            "modules_per_string": IN_STRING,
            "soiling": SOILING,
            "soiling_rear": 0,
            "quality_loss": QUALITY,
            "first_year_loss": 0,
            "wiring": DC_WIRING,
            "inverter": {"model": "cec", "name": INVERTER, "count": INVERTERS},
            "grid": {
                "wiring": AC_WIRING,
                "transformer": {"no_load_loss": NO_LOAD_LOSS, "load_loss": LOAD_LOSS},
                "availability": AVAILABILITY,
            },
        },
        output={"modules": "none"},
    )
    result = raysim.simulate(scene.updated(changes), progress=False).isel(device=0)
    factors = {
        stage: result.loss_factor.sel(loss=lines).prod().item() for stage, lines in STAGES.items()
    }
    return factors | {YIELD: (result.energy_grid / result.rated_power).item()}


def sam_weather():
    """Greensboro's year, with the sun at the middle of each hour."""
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    frame, site = pvlib.iotools.read_tmy3(path, coerce_year=2021)
    middles = frame.index - np.timedelta64(30, "m")
    names = {"dn": "dni", "df": "dhi", "gh": "ghi", "tdry": "temp_air", "wspd": "wind_speed"}
    parts = ("year", "month", "day", "hour", "minute")
    return {
        "lat": site["latitude"],
        "lon": site["longitude"],
        "tz": site["TZ"],
        "elev": site["altitude"],
        **{part: getattr(middles, part).tolist() for part in parts},
        **{name: frame[ours].tolist() for name, ours in names.items()},
    }


def sam_equipment():
    of_module = [
        *("a_ref", "Adjust", "alpha_sc", "beta_oc", "I_L_ref", "I_o_ref", "R_s", "R_sh_ref"),
        *("I_mp_ref", "I_sc_ref", "V_mp_ref", "V_oc_ref", "N_s", "T_NOCT"),
    ]
    of_inverter = ("C0", "C1", "C2", "C3", "Paco", "Pdco", "Pnt", "Pso", "Vdcmax", "Vdco")
    return {
        **{f"cec_{key.lower()}": module[key] for key in of_module},
        **{f"inv_snl_{key.lower()}": inverter[key] for key in of_inverter},
        "cec_area": LENGTH * WIDTH,
        "cec_module_length": LENGTH,
        "cec_module_width": WIDTH,
        "module_aspect_ratio": LENGTH / WIDTH,
        "cec_bifaciality": BIFACIALITY,
        "cec_bifacial_transmission_factor": 0,
        "mppt_low_inverter": inverter.Mppt_low,
        "mppt_hi_inverter": inverter.Mppt_high,
        "inverter_count": INVERTERS,
    }


def sam_layout(plant):
    tilt = plant.get("tilt", 0)
    lower_edge = HUB_HEIGHT - LENGTH / 2 * np.sin(np.radians(tilt))
    return {
        "system_capacity": ROWS * COLUMNS * module.STC / 1000,
        "subarray1_modules_per_string": IN_STRING,
        "subarray1_nstrings": ROWS * COLUMNS // IN_STRING,
        "subarray1_nmodx": COLUMNS,
        "subarray1_nmody": 1,
        "subarray1_gcr": plant["gcr"],
        "subarray1_tilt": tilt,
        "subarray1_track_mode": int("tracker" in plant),
        "subarray1_rotlim": plant.get("tracker", {}).get("max_angle", 0),
        "subarray1_backtrack": 1,
        "subarray1_shade_mode": 1,  # rows shade each other, through the bypass diodes
        "cec_bifacial_ground_clearance_height": lower_edge,
        "use_wf_albedo": 0,
        "albedo": [ALBEDO] * 12,
    }


def sam_losses():
    """In percent. Those that raysim traces are left to SAM's own models, or off."""
    return {
        "subarray1_soiling": [100 * SOILING] * 12,
        "subarray1_rack_shading": 0,
        "subarray1_mismatch_loss": 0,
        "subarray1_diodeconn_loss": 0,
        "subarray1_nameplate_loss": 100 * QUALITY,
        "subarray1_dcwiring_loss": 100 * DC_WIRING,
        "acwiring_loss": 100 * AC_WIRING,
        "transformer_no_load_loss": 100 * NO_LOAD_LOSS,
        "transformer_load_loss": 100 * LOAD_LOSS,
        "adjust_constant": 100 * (1 - AVAILABILITY),
        "system_use_lifetime_output": 0,
    }


def run_sam(plant):
    model = Pvsamv1.default("FlatPlatePVSingleOwner")
    model.SolarResource.solar_resource_data = sam_weather()
    for key, value in (sam_equipment() | sam_layout(plant) | sam_losses()).items():
        model.value(key, value)
    model.execute()
    return model.Outputs.export()


def diode_watts(light, celsius):
    """One module's, by the CEC model that both tools use."""
    names = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")
    diode = pvlib.pvsystem.calcparams_cec(light, celsius, *(module[name] for name in names))
    return pvlib.pvsystem.max_power_point(*diode, method="newton")["p_mp"]


def by_sam(plant):
    """As `by_raysim`. SAM reports its module's losses as one, so they are parted here."""
    found = run_sam(plant)
    is_lit = np.array(found["subarray1_poa_eff"]) > 1

    def hourly(name):
        return np.array(found[name])[is_lit]

    def per_kw(name):
        return found[f"annual_{name}"] / (ROWS * COLUMNS * module.STC / 1000)

    def insolation(name):
        return hourly(f"subarray1_poa_{name}").sum() / 1000

    air_mass = hourly("airmass").clip(max=MOST_AIR_MASS)
    in_colour = hourly("subarray1_poa_eff") * np.polyval(DE_SOTO, air_mass)
    unshaded = diode_watts(in_colour, hourly("subarray1_celltemp")).sum() / module.STC
    mismatched = 1 - found["annual_bifacial_electrical_mismatch"] / found["annual_poa_eff"]
    past_wiring = per_kw("ac_gross") - per_kw("ac_wiring_loss")
    after = [
        found["annual_gh"] / 1000,
        insolation("nom"),
        insolation("shaded"),
        insolation("shaded_soiled"),
        insolation("front"),
        insolation("eff") / mismatched,
        in_colour.sum() / 1000 / mismatched,
        unshaded / mismatched,
        per_kw("dc_gross"),
        per_kw("dc_gross") - per_kw("dc_nameplate_loss"),
        per_kw("dc_net"),
        per_kw("ac_gross"),
        past_wiring,
        per_kw("energy") / AVAILABILITY,
        per_kw("energy"),
    ]
    return dict(zip(STAGES, np.divide(after[1:], after[:-1]), strict=True)) | {YIELD: after[-1]}


def main():
    found = [(by_raysim(plant), by_sam(plant)) for plant in PLANTS.values()]
    rows = []
    for stage in [*STAGES, YIELD]:
        form = ",.0f" if stage == YIELD else ".3f"
        row = [stage]
        for ours, theirs in found:
            gap = ours[stage] / theirs[stage] - 1
            row += [f"{ours[stage]:{form}}", f"{theirs[stage]:{form}}", f"{gap:+z.1%}"]
        rows.append(row)
    header = [cell for name in PLANTS for cell in (f"{name}: raysim", "SAM", "Difference")]
    write_table("validation.md", "sam", ["Factor", *header], rows)


if __name__ == "__main__":
    main()

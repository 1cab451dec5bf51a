"""Sensors and two black tables, so high up that each sees only open sky and open ground."""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

import raysim
from helpers import free, mounted

from . import Answer, daylight, simulate, traced, traced_part
from .daylight import ALOFT, HERE, as_standard, between, ideal_response, monthly, share, total

ARRAYS = [
    {"tilt": 30, "azimuth": 20, "clearance": ALOFT},
    {"tilt": 65, "azimuth": 290, "clearance": ALOFT, "position": [0, 300]},
]
BANDS = [280, 500, 700, 1100, 4000]
APE_RANGE = [400, 1000]
TOP_GAP = daylight.gap_at(700)
BOTTOM_GAP = daylight.gap_at(1100)
SINGLE_GAP = daylight.gap_at(850)
DEVICES = [
    {"name": "single", "junctions": [{"band_gap": SINGLE_GAP}], "bifaciality": 0.6},
    {"junctions": [{"band_gap": TOP_GAP}, {"band_gap": BOTTOM_GAP}], "bifaciality": 0.9},
]
DETECTOR = {"spectral_response": HERE / "detector.csv"}
TRUE_COSINE = {"angular_response": HERE / "true_cosine.csv"}
SENSORS = [
    mounted("front", type="reference_cell", **DETECTOR),
    mounted("rear"),
    free("pair", [300, 0, 1], type="albedometer", **DETECTOR, **TRUE_COSINE),
    free("photons", [-300, 0, 1], type="par", **TRUE_COSINE),
]


@cache
def result():
    scene = raysim.Scene(**daylight.TABLES, arrays=ARRAYS, sensors=SENSORS, devices=DEVICES)
    scene = scene.updated({"spectrum.bands": BANDS, "spectrum.ape_range": APE_RANGE})
    return simulate(scene, daylight.weather())


def _in_utc(times):
    return times.tz_convert("UTC").tz_localize(None).to_numpy()


def _weather_and_axes():
    weather = daylight.weather()
    ends = daylight.STARTS + pd.Timedelta(hours=daylight.STEP_HOURS)
    return {
        "time": Answer(_in_utc(daylight.MIDDLES)),
        "time_bounds": Answer(np.column_stack([_in_utc(daylight.STARTS), _in_utc(ends)])),
        "month": Answer(range(1, 13)),
        "wavelength": Answer([390, 600, 900, 2550]),
        "band_bounds": Answer(list(pairwise(BANDS))),
        "device": Answer(["single", "2"]),
        "ghi": Answer(daylight.ghi()),
        "dni": Answer(weather.dni),
        "dhi": Answer(weather.dhi),
        "temp_air": Answer(weather.temp_air),
        "wind_speed": Answer(weather.wind_speed),
        "insolation_horizontal": Answer(total(daylight.ghi())),
    }


def _bands(spectra):
    return np.stack([spectra @ between(*band) for band in pairwise(BANDS)], axis=-1)


def _photon_energy(spectra):
    inside = between(*APE_RANGE)
    return share(spectra @ inside, spectra @ (inside / daylight.PHOTON_ENERGIES))


def _useful_fractions(spectra):
    """[step, receiver, device]"""
    useful = [spectra @ (gap < daylight.PHOTON_ENERGIES) for gap in (SINGLE_GAP, BOTTOM_GAP)]
    return share(np.stack(useful, axis=-1), spectra.sum(axis=-1, keepdims=True))


def _mismatch_factors(spectra, side):
    """[step, receiver, device]. On the rear, all the light goes to the tandem's bottom junction."""
    single = as_standard(spectra, ideal_response(SINGLE_GAP))
    if side == "rear":
        tandem = as_standard(spectra, ideal_response(BOTTOM_GAP))
    else:
        top = as_standard(spectra, ideal_response(TOP_GAP))
        bottom = as_standard(spectra, ideal_response(BOTTOM_GAP, TOP_GAP))
        tandem = np.minimum(top, bottom)
    return share(np.stack([single, tandem], axis=-1), spectra.sum(axis=-1, keepdims=True))


def _sensors():
    front = daylight.face(ARRAYS[0], "front")
    rear = daylight.face(ARRAYS[0], "rear")
    up = daylight.plane(0, 0)
    down = daylight.plane(180, 0)
    planes = [front, rear, up, down, up]
    spectra = np.stack([plane.arriving for plane in planes], axis=1)  # [step, sensor, wavelength]
    irradiance = spectra.sum(axis=-1)

    detector = daylight.curve("detector.csv")
    upper = as_standard(up.arriving, detector)
    lower = as_standard(down.arriving, detector)
    cell = as_standard(front.behind("physical"), detector)
    photons = daylight.photosynthetic(up.arriving)
    readings = np.column_stack([cell, rear.arriving.sum(axis=-1), upper, lower, photons])

    def part(source):
        values = np.column_stack([getattr(plane, source).sum(axis=-1) for plane in planes])
        return traced_part(values, irradiance)

    return {
        "sensor": Answer(["front", "rear", "pair.up", "pair.down", "photons"]),
        "sensor_type": Answer(["reference_cell", "ideal", "albedometer", "albedometer", "par"]),
        "reading_unit": Answer(["W/m²", "W/m²", "W/m²", "W/m²", "µmol/m²/s"]),
        "albedometer": Answer(["pair"]),
        "irradiance": traced(irradiance),
        "irradiance_beam": part("beam"),
        "irradiance_sky": part("sky"),
        "irradiance_reflected": part("ground"),
        "band_irradiance": traced_part(_bands(spectra), irradiance[..., None]),
        "ape": traced(_photon_energy(spectra)),
        "spectral_mismatch": traced(_mismatch_factors(spectra, "front")),
        "useful_fraction": traced(_useful_fractions(spectra)),
        "reading": traced(readings),
        "measured_albedo": traced(share(lower, upper)[:, None]),
        "insolation": traced(total(irradiance)),
        "monthly_insolation": traced(monthly(irradiance)),
        "band_insolation": traced(total(_bands(spectra))),
        "reading_total": traced(total(readings)),
    }


def _modules(side):
    planes = [daylight.face(array, side) for array in ARRAYS]
    spectra = np.stack([plane.arriving for plane in planes], axis=1)  # [step, module, wavelength]
    irradiance = spectra.sum(axis=-1)
    model = daylight.IAM_MODELS[side]
    transmitted = np.column_stack([plane.behind(model).sum(axis=-1) for plane in planes])
    return {
        f"poa_{side}": traced(irradiance),
        f"poa_{side}_bands": traced_part(_bands(spectra), irradiance[..., None]),
        f"transmitted_{side}": traced(transmitted),
        f"ape_{side}": traced(_photon_energy(spectra)),
        f"spectral_mismatch_{side}": traced(_mismatch_factors(spectra, side)),
        f"useful_fraction_{side}": traced(_useful_fractions(spectra)),
        f"insolation_{side}": traced(total(irradiance)),
        f"insolation_{side}_transmitted": traced(total(transmitted)),
        f"insolation_{side}_bands": traced(total(_bands(spectra))),
        f"monthly_insolation_{side}": traced(monthly(irradiance)),
    }


@cache
def answers():
    return _weather_and_axes() | _sensors() | _modules("front") | _modules("rear")

"""Three summer days in Sydney, and the light that they put on a plane in the open.

The steps are half hours, so that a total must weigh them. The days lie in two years and two
months, with January twice, and UTC's date changes in mid-morning. Arrays are [step] or
[step, wavelength] unless they say otherwise, with NaN where the weather is missing.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib
from scipy import constants

from helpers import BLACK

HERE = Path(__file__).parent
SITE = {"latitude": -33.9, "longitude": 151.2, "altitude": 600}
DAYS = ["2021-01-15", "2021-12-31", "2022-01-01"]
STEP_HOURS = 0.5
MISSING_ROW = "2021-12-31 14:00+10:00"
AIR = {"precipitable_water": 4.5, "aod500": 0.2, "ozone": 0.28}
# The middles of strips 1 nm wide, so that a spectrum's sum is its integral.
WAVELENGTHS = np.arange(280.5, 4000)
ELECTRONVOLT_NANOMETRES = constants.h * constants.c / constants.e * 1e9
PHOTON_ENERGIES = ELECTRONVOLT_NANOMETRES / WAVELENGTHS  # eV
# From this height in metres, a table's own shadow is under 0.01% of its view of the ground.
ALOFT = 200

TABLES = BLACK | {
    "site": SITE,
    "weather": {"label": "start", "step": 60 * STEP_HOURS},
    "sky": {"model": "isotropic"},
    "spectrum": {"model": "clear"} | AIR,
    "ground": {"albedo": HERE / "ground.csv"},
    "module": BLACK["module"] | {"iam": "glass", "iam_rear": "martin_ruiz"},
}
IAM_MODELS = {"front": "physical", "rear": "martin_ruiz"}  # pvlib's names for the module's

STARTS = pd.DatetimeIndex(
    [start for day in DAYS for start in pd.date_range(day, periods=48, freq="30min", tz="+10:00")]
)
MIDDLES = STARTS + pd.Timedelta(hours=STEP_HOURS / 2)


@cache
def sun():
    """Apparent zenith and azimuth in degrees, at the middle of each step."""
    position = pvlib.solarposition.get_solarposition(MIDDLES, **SITE)
    return position.apparent_zenith.to_numpy(), position.azimuth.to_numpy()


def whole_weather():
    """A hazy day, a clear one and a dull one. Steps near sunrise and sunset are left dark."""
    zenith, _ = sun()
    height = np.where(zenith < 84, np.cos(np.radians(zenith)), 0)
    hour = MIDDLES.hour.to_numpy() + MIDDLES.minute.to_numpy() / 60
    columns = {
        "dni": np.repeat([600, 980, 150], 48) * height**0.3,
        "dhi": np.repeat([220, 110, 330], 48) * height**0.6,
        "temp_air": np.repeat([27, 21, 16], 48) + 6 * np.sin((hour - 9) * np.pi / 12),
        "wind_speed": 0.5 + hour / 8,
    }
    return pd.DataFrame(columns, STARTS)


def weather():
    frame = whole_weather()
    frame.loc[MISSING_ROW, ["dni", "dhi"]] = np.nan
    return frame


def ghi():
    zenith, _ = sun()
    return (weather().dni * np.cos(np.radians(zenith)) + weather().dhi).to_numpy()


def total(series):
    """Thousands of unit-hours, such as kWh from W, over the first axis."""
    return np.nansum(series, axis=0) * STEP_HOURS / 1000


def totals_by(groups, labels, series):
    """[label, ...]: the total over the steps that are in each group."""
    return np.array([total(series[groups == label]) for label in labels])


def monthly(series):
    return totals_by(MIDDLES.month, range(1, 13), series)


def curve(name):
    """One of the curve files here, at WAVELENGTHS."""
    wavelengths, values = np.loadtxt(HERE / name, delimiter=",", skiprows=1, unpack=True)
    return np.interp(WAVELENGTHS, wavelengths, values, left=0, right=0)


def between(shortest, longest):
    return (shortest < WAVELENGTHS) & (longest > WAVELENGTHS)


def _shares(wavelengths, spectrum):
    values = np.interp(WAVELENGTHS, wavelengths, spectrum, left=0, right=0)
    return values / values.sum()


@cache
def standard_spectrum():
    """[wavelength]: each strip's share of AM1.5G."""
    spectrum = pvlib.spectrum.get_reference_spectra()["global"]
    return _shares(spectrum.index, spectrum)


@cache
def _clear_spectra():
    """Each strip's share of SPECTRL2's beam, and of its sky."""
    zenith = np.minimum(sun()[0], 85)  # any spectrum will do in the dark
    model = pvlib.spectrum.spectrl2(
        apparent_zenith=zenith,
        aoi=zenith,
        surface_tilt=0,
        ground_albedo=0.2,  # the regional albedo of docs/physics.md
        surface_pressure=pvlib.atmosphere.alt2pres(SITE["altitude"]),
        relative_airmass=pvlib.atmosphere.get_relative_airmass(zenith),
        precipitable_water=AIR["precipitable_water"],
        ozone=AIR["ozone"],
        aerosol_turbidity_500nm=AIR["aod500"],
        dayofyear=MIDDLES.day_of_year.to_numpy(),
    )
    beam = [_shares(model["wavelength"], spectrum) for spectrum in model["dni"].T]
    sky = [_shares(model["wavelength"], spectrum) for spectrum in model["dhi"].T]
    return np.array(beam), np.array(sky)


@cache
def _diffuse_modifiers(model, tilt):
    return pvlib.iam.marion_diffuse(model, tilt)


class Plane(NamedTuple):
    """The light on a plane by where it comes from, in W/m² in each strip of wavelength."""

    beam: np.ndarray
    sky: np.ndarray
    ground: np.ndarray
    tilt: float
    incidence: np.ndarray  # of the beam, degrees

    @property
    def arriving(self):
        return self.beam + self.sky + self.ground

    def behind(self, model):
        """What is left after one of pvlib's incidence angle modifiers."""
        of_beam = getattr(pvlib.iam, model)(self.incidence)[:, None]
        diffuse = _diffuse_modifiers(model, self.tilt)
        return self.beam * of_beam + self.sky * diffuse["sky"] + self.ground * diffuse["ground"]


def plane(tilt, azimuth, frame=None, albedo=None):
    """Under a uniform sky and over endless Lambertian ground, by default that of ground.csv."""
    frame = weather() if frame is None else frame
    albedo = curve("ground.csv") if albedo is None else albedo
    zenith, solar_azimuth = sun()
    beam_shares, sky_shares = _clear_spectra()
    dni = frame.dni.to_numpy()[:, None] * beam_shares
    dhi = frame.dhi.to_numpy()[:, None] * sky_shares
    on_ground = dni * np.cos(np.radians(zenith))[:, None] + dhi
    incidence = pvlib.irradiance.aoi(tilt, azimuth, zenith, solar_azimuth)
    sky_view = (1 + np.cos(np.radians(tilt))) / 2
    return Plane(
        beam=dni * np.maximum(np.cos(np.radians(incidence)), 0)[:, None],
        sky=dhi * sky_view,
        ground=on_ground * albedo * (1 - sky_view),
        tilt=tilt,
        incidence=incidence,
    )


def face(array, side, albedo=None):
    """The Plane of one side of an array's tables."""
    if side == "front":
        return plane(array["tilt"], array["azimuth"], albedo=albedo)
    return plane(180 - array["tilt"], array["azimuth"] + 180, albedo=albedo)


def gap_at(wavelength):
    """The band gap in eV that cuts off at so many nm.

    Choose a multiple of 50 nm, which is an edge of raysim's fine bins. Within a bin raysim takes
    the shape of AM1.5G, whose absorption lines SPECTRL2 does not resolve.
    """
    return ELECTRONVOLT_NANOMETRES / wavelength


def ideal_response(band_gap, gap_above=np.inf):
    """[wavelength]: A/W of a junction that turns each photon between two gaps into an electron."""
    absorbed = (band_gap < PHOTON_ENERGIES) & (gap_above > PHOTON_ENERGIES)
    return absorbed / PHOTON_ENERGIES


def as_standard(spectra, response):
    """The W/m² of AM1.5G that would give a detector the same signal."""
    return spectra @ response / (standard_spectrum() @ response)


def photosynthetic(spectra):
    """Photons from 400 to 700 nm, in µmol/m²/s."""
    joules_per_mole = PHOTON_ENERGIES * constants.e * constants.N_A
    return spectra @ (between(400, 700) / joules_per_mole) * 1e6


def share(part, whole):
    """Their ratio, or 0 in the dark."""
    return part / np.where(whole == 0, np.inf, whole)

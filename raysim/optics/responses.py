"""How modules and instruments respond to wavelength and to the angle of incidence."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from pvlib import iam

from ..errors import InputError, suggest
from ..scene.fields import CurveFile
from ..scene.outputs import Sensor
from ..scene.schema import Scene
from .bins import broadband, fine_bins, par_weights
from .curves import as_curve_file, read_curve, wavelengths_of
from .specular import COATING_INDEX, COSINES

_ANGLES = np.degrees(np.arccos(COSINES))
_IAM_MODELS = {
    "ar_glass": lambda: iam.physical(_ANGLES, n_ar=COATING_INDEX),
    "glass": lambda: iam.physical(_ANGLES),
    "martin_ruiz": lambda: iam.martin_ruiz(_ANGLES),
    "ashrae": lambda: iam.ashrae(_ANGLES),
    "none": lambda: np.ones_like(COSINES),
}
# Relative response against nm, and relative to a cosine against degrees. Sources: docs/sensors.md.
_DOME = ((285, 330, 1900, 2700, 2850), (0, 0.98, 1, 0.82, 0))
_PHOTODIODE = (
    (395, 420, 500, 600, 700, 800, 900, 960, 1000, 1110),
    (0, 18, 31, 47, 66, 79, 88, 100, 95, 0),
)
_SILICON_CELL = (
    (340, 400, 460, 600, 800, 900, 960, 1010, 1050, 1100, 1150, 1190),
    (0, 36, 51, 70, 91, 98, 100, 95, 77, 41, 14, 0),
)
_DOME_COSINE = ((0, 60, 80, 87, 90), (1, 0.995, 0.97, 0.9, 0.7))
_DIFFUSER_COSINE = ((0, 60, 75, 82, 87, 90), (1, 1, 0.98, 0.93, 0.65, 0))


@dataclass(frozen=True, eq=False)
class Instrument:
    kind: str
    weights: NDArray  # reading per W/m² in each fine bin
    angular: NDArray | None  # against the cosine of incidence; None for an ideal cosine
    unit: str = "W/m²"


def _angular_file(scene: Scene, source: CurveFile, key: str) -> NDArray:
    curve = read_curve(scene, source, key)
    if curve.x[0] < 0 or not 45 < curve.x[-1] <= 90 or curve.y[0] <= 0 or curve.y.min() < 0:
        raise InputError(
            f"{key}: an angular response needs angles in degrees from 0 to near 90, and values "
            "that are positive at normal incidence. Correct the table.",
            curve.table.path,
        )
    angles, values = (
        (curve.x, curve.y) if curve.x[-1] == 90 else (np.r_[curve.x, 90], np.r_[curve.y, 0])
    )
    return np.interp(_ANGLES, angles, np.minimum(values / values[0], 10))


@cache
def _iam_model(name: str) -> NDArray:
    return np.nan_to_num(np.asarray(_IAM_MODELS[name](), float))


def module_angular(scene: Scene, side: str) -> NDArray:
    """The incidence angle modifier of a module's front or rear."""
    own_rear = side == "rear" and scene.module.iam_rear is not None
    source, key = (
        (scene.module.iam_rear, "module.iam_rear") if own_rear else (scene.module.iam, "module.iam")
    )
    assert source is not None
    if isinstance(source, str) and "." not in source:
        if source not in _IAM_MODELS:
            raise InputError(f"{key}: there is no model {source!r}. {suggest(source, _IAM_MODELS)}")
        return _iam_model(source)
    return _angular_file(scene, as_curve_file(source), key)


def _calibrated(wavelengths: NDArray | tuple, response: NDArray | tuple) -> NDArray:
    """Weights that read the true irradiance under AM1.5G."""
    weights = fine_bins().mean(
        np.interp(fine_bins().samples, wavelengths, response, left=0, right=0)
    )
    return weights / broadband(weights)


@cache
def built_in_instrument(kind: str) -> Instrument:
    if kind == "ideal":
        return Instrument(kind, np.ones(fine_bins().count), None)
    if kind == "reference_cell":
        return Instrument(kind, _calibrated(*_SILICON_CELL), _iam_model("glass"))
    diffuser = np.interp(_ANGLES, *_DIFFUSER_COSINE)
    if kind == "silicon_pyranometer":
        return Instrument(kind, _calibrated(*_PHOTODIODE), diffuser)
    if kind == "par":
        return Instrument(kind, par_weights(), diffuser, "µmol/m²/s")
    return Instrument(kind, _calibrated(*_DOME), np.interp(_ANGLES, *_DOME_COSINE))


def instrument_of(scene: Scene, sensor: Sensor, key: str) -> Instrument:
    """The sensor's type, with any responses of the user's own in place of the type's."""
    base = built_in_instrument(sensor.type or "ideal")
    if sensor.spectral_response is None and sensor.angular_response is None:
        return base
    weights, angular = base.weights, base.angular
    if sensor.spectral_response is not None:
        source, place = as_curve_file(sensor.spectral_response), f"{key}.spectral_response"
        curve = read_curve(scene, source, place)
        wavelengths = wavelengths_of(curve, source, place)
        if not np.interp(fine_bins().samples, wavelengths, curve.y, left=0, right=0).max() > 0:
            raise InputError(
                f"{place}: the response is nowhere above 0. Correct it.", curve.table.path
            )
        weights = _calibrated(wavelengths, np.maximum(curve.y, 0)) * broadband(base.weights)
    if sensor.angular_response is not None:
        angular = _angular_file(
            scene, as_curve_file(sensor.angular_response), f"{key}.angular_response"
        )
    return Instrument(sensor.type or "custom", weights, angular, base.unit)

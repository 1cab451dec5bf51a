"""How modules and instruments respond to wavelength and to the angle of incidence.

An angular response is relative to an ideal cosine, and is tabulated against `specular.COSINES`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import iam
from scipy.interpolate import PchipInterpolator

from ..errors import InputError, suggest
from ..scene.fields import CurveFile
from ..scene.kinds import module_called, module_key
from ..scene.outputs import Sensor
from ..scene.schema import Scene
from .bins import broadband, fine_bins, par_weights
from .curves import as_curve_file, read_curve, wavelengths_of
from .specular import COATING_INDEX, COSINES

_ANGLES = np.degrees(np.arccos(COSINES))
# Each with pvlib's default parameters. pvlib's pages give their papers.
_IAM_MODELS = {
    "ar_glass": lambda: iam.physical(_ANGLES, n_ar=COATING_INDEX),
    "glass": lambda: iam.physical(_ANGLES),
    "martin_ruiz": lambda: iam.martin_ruiz(_ANGLES),
    "ashrae": lambda: iam.ashrae(_ANGLES),
    "none": lambda: np.ones_like(COSINES),
}
_LEAST_LAST_ANGLE = 45  # degrees: a table that ends by then is in radians, or is too short
_HIGHEST_ANGULAR = 10  # near 90° a measured response is divided by a cosine of almost 0


class _Spectral(NamedTuple):
    """A spectral response: straight between its points, and 0 outside them."""

    wavelengths: NDArray | Sequence[float]  # nm
    values: NDArray | Sequence[float]  # in any scale

    def sampled(self) -> NDArray:
        return np.interp(fine_bins().samples, self.wavelengths, self.values, left=0, right=0)

    def calibrated(self) -> NDArray:
        """[bin]: weights that read the true irradiance under AM1.5G."""
        weights = fine_bins().mean(self.sampled())
        return weights / broadband(weights)


class _Angular(NamedTuple):
    """An angular response, straight between its points."""

    angles: NDArray | Sequence[float]  # degrees
    values: NDArray | Sequence[float]

    def tabulated(self) -> NDArray:
        return np.interp(_ANGLES, self.angles, self.values)


# The sources of these curves are in docs/sensors.md.
_DOME = _Spectral((285, 330, 1900, 2700, 2850), (0, 0.98, 1, 0.82, 0))
_PHOTODIODE = _Spectral(
    (395, 420, 500, 600, 700, 800, 900, 960, 1000, 1110),
    (0, 18, 31, 47, 66, 79, 88, 100, 95, 0),
)
_SILICON_CELL = _Spectral(
    (340, 400, 460, 600, 800, 900, 960, 1010, 1050, 1100, 1150, 1190),
    (0, 36, 51, 70, 91, 98, 100, 95, 77, 41, 14, 0),
)
_DOME_COSINE = _Angular((0, 60, 80, 87, 90), (1, 0.995, 0.97, 0.9, 0.7))
_DIFFUSER_COSINE = _Angular((0, 60, 75, 82, 87, 90), (1, 1, 0.98, 0.93, 0.65, 0))


@dataclass(frozen=True, eq=False)
class Instrument:
    """What turns the light at a sensor into its reading."""

    kind: str  # a sensor's `type`, "ideal" or "custom"
    weights: NDArray  # [bin]: reading per W/m²
    angular: NDArray | None  # [cosine]; None for an ideal cosine
    unit: str = "W/m²"  # of the reading


def _angular_file(scene: Scene, source: str | CurveFile, key: str) -> NDArray:
    """[cosine]: a file's response, relative to its first value."""
    curve = read_curve(scene, as_curve_file(source), key)
    angles = curve.x
    values = curve.y
    sound_angles = angles[0] >= 0 and _LEAST_LAST_ANGLE < angles[-1] <= 90
    sound_values = values[0] > 0 and values.min() >= 0
    if not (sound_angles and sound_values):
        raise InputError(
            f"{key}: an angular response needs angles in degrees from 0 to near 90, and values "
            "that are positive at normal incidence. Correct the table.",
            curve.table.path,
        )
    if angles[-1] != 90:  # the rest falls straight to 0
        angles = np.r_[angles, 90]
        values = np.r_[values, 0]
    relative = np.minimum(values / values[0], _HIGHEST_ANGULAR)
    return _Angular(angles, relative).tabulated()


def _spectral_file(scene: Scene, source: str | CurveFile, key: str) -> NDArray:
    """[bin]: a file's response, as weights that read the true irradiance under AM1.5G."""
    file = as_curve_file(source)
    curve = read_curve(scene, file, key)
    wavelengths = wavelengths_of(curve, file, key)
    if not np.any(_Spectral(wavelengths, curve.y).sampled() > 0):
        raise InputError(f"{key}: the response is nowhere above 0. Correct it.", curve.table.path)
    return _Spectral(wavelengths, np.maximum(curve.y, 0)).calibrated()


@cache
def iam_model(name: str) -> NDArray:
    return np.nan_to_num(np.asarray(_IAM_MODELS[name](), float))


def profile_response(angles: NDArray, values: NDArray) -> NDArray:
    """[cosine]: a smooth curve through these points, in degrees, that ends at 0 at 90°."""
    if angles[0] > 0:
        angles = np.r_[0, angles]
        values = np.r_[1, values]
    if angles[-1] < 90:
        angles = np.r_[angles, 90]
        values = np.r_[values, 0]
    return PchipInterpolator(angles, values)(_ANGLES)


def module_angular(
    scene: Scene, side: str, of_file: NDArray | None = None, name: str | None = None
) -> NDArray:
    """[cosine]: the incidence angle modifier of the "front" or "rear" of the module of that name.

    That of a real module's file counts unless the scene gives its own.
    """
    module = module_called(scene, name)
    if side == "rear" and module.iam_rear is not None:
        return _modifier(scene, module.iam_rear, f"{module_key(name)}.iam_rear")
    if of_file is not None and "iam" not in module.model_fields_set:
        return of_file
    return _modifier(scene, module.iam, f"{module_key(name)}.iam")


def _modifier(scene: Scene, source: str | CurveFile, key: str) -> NDArray:
    """[cosine]: that of a file or, for a name with no dot in it, of a model."""
    if isinstance(source, CurveFile) or "." in source:
        return _angular_file(scene, source, key)
    if source not in _IAM_MODELS:
        raise InputError(f"{key}: there is no model {source!r}. {suggest(source, _IAM_MODELS)}")
    return iam_model(source)


@cache
def built_in_instrument(kind: str) -> Instrument:
    """The instrument of a sensor's `type`, or an "ideal" one that reads the true irradiance."""
    if kind == "ideal":
        return Instrument(kind, np.ones(fine_bins().count), None)
    if kind == "reference_cell":
        return Instrument(kind, _SILICON_CELL.calibrated(), iam_model("glass"))
    if kind == "silicon_pyranometer":
        return Instrument(kind, _PHOTODIODE.calibrated(), _DIFFUSER_COSINE.tabulated())
    if kind == "par":
        diffuser = _DIFFUSER_COSINE.tabulated()
        return Instrument(kind=kind, weights=par_weights(), angular=diffuser, unit="µmol/m²/s")
    # A thermopile, alone or as half of an albedometer.
    return Instrument(kind, _DOME.calibrated(), _DOME_COSINE.tabulated())


def instrument_of(scene: Scene, sensor: Sensor, key: str) -> Instrument:
    """The instrument of the sensor's type, with any responses of the user's own in their place."""
    base = built_in_instrument(sensor.type or "ideal")
    if sensor.spectral_response is None and sensor.angular_response is None:
        return base
    weights = base.weights
    if sensor.spectral_response is not None:
        own = _spectral_file(scene, sensor.spectral_response, f"{key}.spectral_response")
        weights = own * broadband(base.weights)  # under AM1.5G it reads as its type does
    angular = base.angular
    if sensor.angular_response is not None:
        angular = _angular_file(scene, sensor.angular_response, f"{key}.angular_response")
    kind = sensor.type or "custom"
    return Instrument(kind=kind, weights=weights, angular=angular, unit=base.unit)

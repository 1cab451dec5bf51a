"""The indoor test of a bifacial module, on the scene's devices (Aghaei et al. 2022, section 3)."""

import os

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..energy.devices import Device, devices_of
from ..energy.diode import STANDARD_IRRADIANCE, STANDARD_TEMPERATURE
from ..energy.even_module import KeyPoints, key_points
from ..energy.real_modules import with_module_size
from ..errors import InputError, blame, collect_warnings, warn
from ..geometry.receivers import SIDES
from ..optics.bins import fine_bins
from ..scene.loading import as_scene
from ..scene.schema import Scene, source_of
from .answers import answer
from .one_scene import variable

BNPI = 135.0  # W/m² on the rear, at IEC 61215's bifacial nameplate irradiance
FITTED_SUNS = np.arange(0.1, 1.31, 0.05)
_AGREES_WITHIN = 0.005  # of the front's power


def _flashed(device: Device, front: NDArray | float, rear: NDArray | float) -> KeyPoints:
    """At 25 °C, under so many W/m² of AM1.5G on each side."""
    spectrum = fine_bins().reference / fine_bins().reference.sum()
    suns = np.multiply.outer(front, spectrum @ device.front)
    suns = suns + np.multiply.outer(rear, spectrum @ device.rear)
    return key_points(device, suns, np.full(suns.shape[:-1], STANDARD_TEMPERATURE))


def _watts(device: Device, front: NDArray | float, rear: float = 0.0) -> NDArray:
    return _flashed(device, front, rear).watts.sum(axis=-1)


def irradiance_terms(suns: NDArray) -> NDArray:
    """[..., term]: what a, b, c and d multiply in equation 7."""
    return np.stack([suns - 1, np.log(suns), (suns - 1) ** 2, np.log(suns) ** 2], axis=-1)


def _irradiance_coefficients(device: Device) -> NDArray:
    """Equation 7's a to d, by least squares through the device's own powers."""
    watts = _watts(device, FITTED_SUNS * STANDARD_IRRADIANCE)
    factors = watts / (FITTED_SUNS * _watts(device, STANDARD_IRRADIANCE))
    return np.linalg.lstsq(irradiance_terms(FITTED_SUNS), factors - 1)[0]


def _from_each_side(device: Device, pairs: int) -> NDArray:
    """[field of KeyPoints, side, pair of terminals], with NaN for a pair that it lacks."""
    front, rear = STANDARD_IRRADIANCE * np.eye(len(SIDES))
    found = np.array(_flashed(device, front, rear))
    if not device.bifaciality:
        found[:, SIDES.index("rear")] = 0
    lacking = pairs - found.shape[-1]
    return np.pad(found, [(0, 0), (0, 0), (0, lacking)], constant_values=np.nan)


def _warn_of_one_lamp(device: Device, front: float, one_lamp: float, two_lamps: float) -> None:
    is_bifacial_tandem = len(device.diodes) > 1 and device.bifaciality
    if is_bifacial_tandem or abs(one_lamp - two_lamps) > _AGREES_WITHIN * front:
        why = " Light from behind reaches its bottom junction alone." if is_bifacial_tandem else ""
        warn(
            f"One lamp does not rate {device.name}: it shows a gain of {one_lamp / front - 1:.1%}, "
            f"and two lamps {two_lamps / front - 1:.1%}.{why}"
        )


def rate(scene: Scene | str | os.PathLike[str], *, rear: float = BNPI) -> xr.Dataset:
    """Flash a scene's devices from each side, with one lamp and with two. Nothing is traced.

    Returns by `device` the `i_sc`, `v_oc`, `fill_factor` and `p_mp` from each `side`; the
    `bifaciality` of the current and the `power_bifaciality`; the `equivalent_irradiance`; the
    `coefficient`s a to d of the power against the light; and the watts by `one_lamp` and by
    `two_lamps`.

    Parameters
    ----------
    rear
        The W/m² from behind, beside 1,000 on the front.
    """
    if not 0 <= rear <= STANDARD_IRRADIANCE:
        raise InputError("rear is in W/m². Give 0 to 1,000.")
    scene = as_scene(scene)
    with blame(source_of(scene)), collect_warnings() as warnings:
        devices = devices_of(with_module_size(scene))
        if not devices:
            raise InputError("there is nothing to rate. Add [[devices]].")
        pairs = max(device.terminals for device in devices) // 2
        sides = KeyPoints(*np.stack([_from_each_side(each, pairs) for each in devices], axis=1))
        front_watts, rear_watts = np.nansum(sides.watts, axis=-1).T
        # Of a tandem this counts all the junctions' currents: its terminals' would be about 0.
        bifaciality = np.array([device.bifaciality for device in devices])
        equivalent = STANDARD_IRRADIANCE + bifaciality * rear  # equation 4
        one_lamp = [float(_watts(*each)) for each in zip(devices, equivalent, strict=True)]
        two_lamps = [float(_watts(device, STANDARD_IRRADIANCE, rear)) for device in devices]
        for each in zip(devices, front_watts, one_lamp, two_lamps, strict=True):
            _warn_of_one_lamp(*each)

    dims = ("device", "side", "terminal_pair")
    coefficients = [_irradiance_coefficients(device) for device in devices]
    variables = {
        "device": variable("device", [each.name for each in devices], "1", "name of the device"),
        "side": variable("side", list(SIDES), "1", "on which 1,000 W/m² of AM1.5G fall"),
        "terminal_pair": variable("terminal_pair", np.arange(pairs) + 1, "1", "from the top"),
        "term": variable("term", list("abcd"), "1", "of equation 7"),
        "i_sc": variable(dims, sides.short_circuit, "A", "short-circuit current"),
        "v_oc": variable(dims, sides.open_circuit, "V", "open-circuit voltage"),
        "fill_factor": variable(dims, sides.fill_factor, "1", "p_mp over i_sc and v_oc"),
        "p_mp": variable(dims, sides.watts, "W", "maximum power"),
        "bifaciality": variable("device", bifaciality, "1", "φ: rear over front current"),
        "power_bifaciality": variable("device", rear_watts / front_watts, "1", "φP: of the power"),
        "equivalent_irradiance": variable("device", equivalent, "W/m2", "GE"),
        "coefficient": variable(("device", "term"), coefficients, "1", "from 100 to 1,300 W/m²"),
        "one_lamp": variable("device", one_lamp, "W", "power under GE on the front"),
        "two_lamps": variable("device", two_lamps, "W", "power under light on both sides"),
    }
    return answer("rating", variables, warnings, {"rear": rear})

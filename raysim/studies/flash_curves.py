"""A module's rating from a flasher's curves of its front and of its rear."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pvlib.ivtools.utils import astm_e1036

from ..energy.diode import STANDARD_IRRADIANCE
from ..errors import InputError, blame, collect_warnings, warn
from ..files.table import Table, read_table
from ..geometry.receivers import SIDES
from .answers import answer
from .logger_file import file_options
from .one_scene import variable
from .rating import BNPI

_HEADERS = {
    "voltage": ["voltage", "volts", "v", "u", "spannung"],
    "current": ["current", "amperes", "amps", "i", "strom"],
}
_UNITS = {"voltage": {"": 1, "v": 1, "mv": 0.001}, "current": {"": 1, "a": 1, "ma": 0.001}}
_FEWEST_POINTS = 10
_NEAR_AN_AXIS = (0.2, 0.15)  # of the most volts, and of the most amperes
_AT_STANDARD = {"irradiance": (STANDARD_IRRADIANCE, 20), "temperature": (25, 2)}  # and give or take
_SAME_MODULE = 0.1  # the share by which the two sides' open-circuit voltages may differ


class _Flash(NamedTuple):
    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float


def _column(table: Table, name: str) -> NDArray:
    number = table.find(_HEADERS[name])
    if number is None:
        raise InputError(f"no column is called {name}. Head the two voltage (V) and current (A).")
    unit = table.units[number]
    if unit not in _UNITS[name]:
        known = " or ".join(filter(None, _UNITS[name]))
        raise InputError(f"{name} is in {unit!r}, which is unknown. Give the module's, in {known}.")
    return table.numbers(number) * _UNITS[name][unit]


def _check_conditions(table: Table) -> None:
    for name, (standard, within) in _AT_STANDARD.items():
        number = table.find([name])
        if (
            number is not None
            and abs((mean := np.nanmean(table.numbers(number))) - standard) > within
        ):
            raise InputError(f"its {name} is {mean:.4g}. Correct the curve to {standard:g} first.")


def _flash(path: Path, options: dict[str, Any]) -> _Flash:
    """By ASTM E1036, as pvlib has it."""
    with blame(path):
        spec = file_options(options)
        table = read_table(path, encoding=spec.encoding, sheet=spec.sheet, decimal=spec.decimal)
        _check_conditions(table)
        points = np.column_stack([_column(table, name) for name in _HEADERS])
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) < _FEWEST_POINTS:
            raise InputError(
                f"a curve needs {_FEWEST_POINTS} points or more. Give the whole sweep."
            )
        volts, amperes = points[np.argsort(points[:, 0])].T
        if amperes[0] < 0:  # some instruments count a generated current as negative
            amperes = -amperes
        near_short, near_open = _NEAR_AN_AXIS
        if volts[0] > near_short * volts[-1] or amperes[-1] > near_open * amperes[0]:
            raise InputError("the curve must run from short circuit to open. Give the whole sweep.")
        try:
            found = astm_e1036(volts, amperes)
        except (ValueError, np.linalg.LinAlgError):
            raise InputError("too few points lie about its peak. Give a finer sweep.") from None
    return _Flash(found["isc"], found["voc"], found["imp"], found["vmp"])


def rate_curves(
    front: str | os.PathLike[str],
    rear_curve: str | os.PathLike[str] | None = None,
    *,
    rear: float = BNPI,
    **options: Any,
) -> xr.Dataset:
    """Rate a module from its flash curves at standard conditions.

    Returns its `i_sc`, `v_oc`, `i_mp`, `v_mp`, `p_mp` and `fill_factor` by `side`, and with the
    rear's curve its `bifaciality`, `power_bifaciality` and `equivalent_irradiance`.

    Parameters
    ----------
    front, rear_curve
        Tables with the columns `voltage` and `current`, in V and A unless they say mV or mA.
    rear
        The W/m² from behind, beside 1,000 on the front.
    **options
        How to read them: `encoding`, `sheet` and `decimal`, as in a scene's [weather].
    """
    if not 0 <= rear <= STANDARD_IRRADIANCE:
        raise InputError("rear is in W/m². Give 0 to 1,000.")
    paths = [Path(each) for each in (front, rear_curve) if each is not None]
    with collect_warnings() as warnings:
        i_sc, v_oc, i_mp, v_mp = np.transpose([_flash(path, options) for path in paths])
        watts = i_mp * v_mp
        if watts[-1] > watts[0]:
            warn("The rear gives more than the front. Check that the curves are not swapped.")
        if abs(v_oc[-1] / v_oc[0] - 1) > _SAME_MODULE:
            warn("The two open-circuit voltages differ, so these are hardly one module's sides.")
    variables = {
        "side": variable("side", list(SIDES[: len(paths)]), "1", "that was flashed"),
        "i_sc": variable("side", i_sc, "A", "short-circuit current"),
        "v_oc": variable("side", v_oc, "V", "open-circuit voltage"),
        "i_mp": variable("side", i_mp, "A", "current at maximum power"),
        "v_mp": variable("side", v_mp, "V", "voltage at maximum power"),
        "p_mp": variable("side", watts, "W", "maximum power"),
        "fill_factor": variable("side", watts / (i_sc * v_oc), "1", "p_mp over i_sc and v_oc"),
    }
    if rear_curve is not None:
        bifaciality = i_sc[1] / i_sc[0]
        variables |= {
            "bifaciality": variable((), bifaciality, "1", "φ: rear over front current"),
            "power_bifaciality": variable((), watts[1] / watts[0], "1", "φP: of the power"),
            "equivalent_irradiance": variable(
                (), STANDARD_IRRADIANCE + bifaciality * rear, "W/m2", "GE"
            ),
        }
    return answer("flash curves", variables, warnings, {"rear": rear})

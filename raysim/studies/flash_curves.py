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
from ..files.table import read_table
from ..geometry.receivers import SIDES
from .answers import answer
from .flash_file import sweep_of
from .logger_file import file_options
from .one_scene import variable
from .rating import BNPI

_NEAR_AN_AXIS = (0.2, 0.15)  # of the most volts, and of the most amperes
_FITTED_SPANS = (0.3, 0.1)  # of the same, over which a line is drawn to each axis
_MOST_WATTS = 1500.0  # more than any module gives
_LEAST_BIFACIALITY = 0.4
_SAME_MODULE = 0.1  # the share by which the two sides' open-circuit voltages may differ


class _Flash(NamedTuple):
    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float


def _near_axis(values: NDArray, span: float) -> int:
    """How many points are fitted. The standard's three would let a dense sweep's noise through."""
    sizes = np.abs(values)
    return max(int((sizes <= sizes.min() + span).sum()), 3)


def _flash(path: Path, options: dict[str, Any]) -> _Flash:
    """By ASTM E1036, as pvlib has it."""
    with blame(path):
        spec = file_options(options)
        table = read_table(path, encoding=spec.encoding, sheet=spec.sheet, decimal=spec.decimal)
        volts, amperes = sweep_of(table)
        near_short, near_open = _NEAR_AN_AXIS
        if volts[0] > near_short * volts[-1] or amperes[-1] > near_open * amperes[0]:
            raise InputError("the curve must run from short circuit to open. Give the whole sweep.")
        of_volts, of_amperes = _FITTED_SPANS
        isc_points = _near_axis(volts, of_volts * volts[-1])
        voc_points = _near_axis(amperes, of_amperes * amperes[0])
        try:
            found = astm_e1036(volts, amperes, voc_points=voc_points, isc_points=isc_points)
        except (ValueError, np.linalg.LinAlgError):
            raise InputError("too few points lie about its peak. Give a finer sweep.") from None
    if found["pmp"] > _MOST_WATTS:
        warn(
            f"{path.name} gives {found['pmp']:,.0f} W, which is more than a module does. If its "
            "current is in mA, head it current (mA)."
        )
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
        if i_sc[-1] < _LEAST_BIFACIALITY * i_sc[0]:
            warn("The rear gives little current. Check that it too was flashed at 1,000 W/m².")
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

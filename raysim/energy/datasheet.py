"""A diode model from a datasheet's four values and its temperature coefficients.

The model is that of De Soto et al. (2006), Solar Energy 80, 78-88, as pvlib has it. Short circuit,
open circuit, the point of maximum power and the level power there fix four of its five values.
The fifth, the ideality, is the highest that leaves the others physical.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import pvsystem
from scipy import optimize

from ..errors import InputError
from ..scene.electrical import Datasheet
from .circuits import power_slope
from .diode import Diode, DiodeModel, irradiance_of

# The open-circuit voltages to try, in thermal voltages, and so by falling ideality. A silicon cell
# of 0.68 V has an ideality of 1.2 at the first.
_OPEN_CIRCUITS = np.arange(22.0, 70.0, 0.5)
_LEAST_LEAK = 1e-3  # of the short-circuit current, through the shunt at open circuit
_MOST_DROP = 0.98  # of the series resistance at which the three points have no solution
# eV. The gap is fitted to the power's temperature coefficient, so it need not be the real one.
_NARROWEST_GAP = 0.2
_WIDEST_GAP = 5.0


class _DiodeFit(NamedTuple):
    """A diode at standard conditions through the datasheet's three points."""

    photocurrent: float  # A
    saturation_current: float  # A
    series_resistance: float  # Ω
    shunt_conductance: float  # 1/Ω
    thermal_voltage: float  # V
    slope_at_peak: float  # dP/dI at the datasheet's maximum power, V: 0 if the fit peaks there


def _through_three_points(sheet: Datasheet, thermal: float, series: float) -> _DiodeFit:
    """Given the thermal voltage and the series resistance, the rest is a linear problem."""
    # [short circuit, maximum power, open circuit]
    current = np.array([sheet.i_sc, sheet.i_mp, 0])
    across_junction = np.array([0, sheet.v_mp, sheet.v_oc]) + current * series
    # The diode's current is taken over that at open circuit, which keeps the matrix well scaled.
    growth = np.exp((across_junction - sheet.v_oc) / thermal)
    terms = np.column_stack([np.ones(3), -growth, -across_junction])
    photocurrent, at_open_circuit, shunt_conductance = np.linalg.solve(terms, current)

    _, growth_at_peak, _ = growth
    conductance_at_peak = at_open_circuit * growth_at_peak / thermal + shunt_conductance
    return _DiodeFit(
        photocurrent=photocurrent,
        saturation_current=at_open_circuit * np.exp(-sheet.v_oc / thermal),
        series_resistance=series,
        shunt_conductance=shunt_conductance,
        thermal_voltage=thermal,
        slope_at_peak=sheet.v_mp - sheet.i_mp * (series + 1 / conductance_at_peak),
    )


def _peaking_rightly(sheet: Datasheet, thermal: float) -> _DiodeFit | None:
    """The diode whose series resistance puts its peak at the datasheet's, if there is one."""

    def slope(series: float) -> float:
        return _through_three_points(sheet, thermal, series).slope_at_peak

    most = _MOST_DROP * min(sheet.v_oc - sheet.v_mp, sheet.v_mp) / sheet.i_mp
    if slope(0) * slope(most) < 0:
        return _through_three_points(sheet, thermal, optimize.brentq(slope, 0, most))
    return None


def _standard_fit(sheet: Datasheet, key: str) -> _DiodeFit:
    least_conductance = _LEAST_LEAK * sheet.i_sc / sheet.v_oc
    for thermal in sheet.v_oc / _OPEN_CIRCUITS:
        fit = _peaking_rightly(sheet, thermal)
        if fit and fit.saturation_current > 0 and fit.shunt_conductance > least_conductance:
            return fit
    raise InputError(
        f"{key}.datasheet: no diode has these four values. Take them all from the STC column."
    )


def _de_soto(sheet: Datasheet, fit: _DiodeFit, band_gap: float) -> DiodeModel:
    calculate = partial(
        pvsystem.calcparams_desoto,
        alpha_sc=sheet.alpha_sc / 100 * sheet.i_sc,  # A/K
        a_ref=fit.thermal_voltage,
        I_L_ref=fit.photocurrent,
        I_o_ref=fit.saturation_current,
        R_sh_ref=1 / fit.shunt_conductance,
        R_s=fit.series_resistance,
        EgRef=band_gap,
    )

    def model(suns: NDArray, celsius: NDArray) -> Diode:
        return Diode(*calculate(irradiance_of(suns), celsius))

    return model


def datasheet_diode(sheet: Datasheet, key: str) -> DiodeModel:
    """The model that gives back the datasheet's points and its temperature coefficients."""
    fit = _standard_fit(sheet, key)

    def misfit(band_gap: float) -> float:
        return power_slope(_de_soto(sheet, fit, band_gap)) - sheet.gamma_pmp

    try:
        band_gap = optimize.brentq(misfit, _NARROWEST_GAP, _WIDEST_GAP)
    except ValueError:
        raise InputError(
            f"{key}.datasheet.gamma_pmp does not fit the other values. Give it in %/K."
        ) from None
    return _de_soto(sheet, fit, band_gap)

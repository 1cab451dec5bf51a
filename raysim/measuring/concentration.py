"""A concentrator before the modules' fronts. It multiplies the beam, and no diffuse light."""

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_records as records

from ..arithmetic import ratio
from ..energy.devices import Device
from ..energy.plant import DcPower
from ..errors import warn
from ..model.building import Case, Model
from ..tracing.series import lit_spans
from .strings import ArraySetting, scattered_light

_TOO_HOT = 120.0  # °C


def boost_of(model: Model, case: Case, device: Device) -> NDArray | None:
    """[lit step, quantity]: the factor on all the light from the sun's direction; None for none.

    That light holds the sky's circumsolar part too, which is not concentrated.
    """
    if device.beam_gain == 1:
        return None
    light = case.light
    weights = np.column_stack([np.ones((len(device.front), records.FIRST_JUNCTION)), device.front])
    shares = [np.zeros((0, weights.shape[1]))]
    for steps in lit_spans(model):
        spectra = light.spectra(steps)
        beam = light.beam[steps, None] * (spectra.beam @ weights)
        circumsolar = light.sky.circumsolar[steps, None] * (spectra.sky @ weights)
        shares.append(ratio(beam, beam + circumsolar))
    return 1 + (device.beam_gain - 1) * np.concatenate(shares)


def unconcentrated(setting: ArraySetting, on_cells: NDArray) -> NDArray:
    """The [lit step, side, quantity] light before the concentrator, from that behind it."""
    if setting.boost is None:
        return on_cells
    scattered = scattered_light(setting, slice(None))[:, records.FRONT]
    light = on_cells.copy()
    light[:, records.FRONT] = scattered + (on_cells[:, records.FRONT] - scattered) / setting.boost
    return light


def warn_of_heat(device: Device, dc: DcPower) -> None:
    if device.beam_gain > 1 and (hottest := dc.temperature.max(initial=0)) > _TOO_HOT:
        warn(
            f"The cells of {device.name} reach {hottest:.0f} °C, which no module survives, and "
            'their power is not sure. For a cooler, set system.temperature.model = "fixed".'
        )

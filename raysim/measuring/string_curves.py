"""The whole curves of fixed strings, step after step."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import places_in_runs
from ..backends.plant_interface import PlantKernels
from ..energy.plant import Conditions
from ..energy.wiring import Wiring
from ..model.building import Model
from ..tracing.shade import Shade, WiredArray, shade_spans
from ..tracing.start import Tracing
from ..tracing.string_draws import everything
from .strings import ArraySetting, solver, sun_on_cells


def _with_still_sun(tracing: Tracing) -> Tracing:
    """A step then has one curve for each string."""
    model = tracing.model
    cases = [replace(case, light=replace(case.light, arcs=None)) for case in model.cases]
    return replace(tracing, model=Model(cases, model.scenery))


def _only(wiring: Wiring, strings: NDArray) -> Wiring:
    lengths = wiring.lengths[strings]
    modules = np.repeat(wiring.starts[strings], lengths) + places_in_runs(lengths)
    return Wiring(wiring.modules[modules], np.r_[0, np.cumsum(lengths)])


def shades_on(
    tracing: Tracing, kernels: PlantKernels, array: WiredArray, strings: NDArray
) -> Iterator[Shade]:
    """On every one of these strings at every lit step, a span after another."""
    chosen = array._replace(wiring=_only(array.wiring, strings))
    once_each = everything(chosen.wiring.lengths)._replace(twins=0)
    steps = np.arange(len(tracing.model.lit_steps))
    for find_shade in shade_spans(_with_still_sun(tracing), kernels, chosen, once_each, steps):
        yield find_shade()


def string_amperes(
    setting: ArraySetting, shade: Shade, conditions: Conditions, volts: NDArray
) -> NDArray:
    """[step, string, pair of terminals, point], at [pair, point] volts for each module."""
    draws = np.arange(len(shade.table))
    found = solver(setting, shade)(conditions, sun_on_cells(setting, shade), draws, volts=volts)
    return setting.device.current_scale * found.amperes.reshape(len(shade.steps), -1, *volts.shape)

"""A check on holding near shadows still within each step, for the plant's energy.

Where a shadow crosses a string within a step, as on fences or on trackers that do not backtrack,
the step's middle does not stand for all of it. The errors mostly cancel over a year, but not over
a day. So some of the steps are solved again with the sun moving.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import evenly, ratio
from ..backends.plant_interface import PlantKernels
from ..energy.plant import StringShares, array_power
from ..errors import warn
from ..model.building import Model
from ..tracing.moments import run_length
from ..tracing.shade import Shade, WiredArray, shade_spans
from ..tracing.start import Tracing
from ..tracing.string_draws import sparing_allowance
from .strings import ArraySetting, estimate, mean_light

_CHECKED_STEPS = 48  # of a long period, over which the errors mostly cancel
_MOST_IN_FULL = 500  # sunny steps, or about a month. So many are all checked
_WORTH_A_WARNING = 0.005  # of the energy
_SURE = 2  # standard errors
_CLEAR_ENOUGH = 0.002  # of the energy: a check with a larger standard error is made again
_MORE_EFFORT = 8


class Moved(NamedTuple):
    """[checked step] DC power with the sun moving, as a share of the rated power."""

    power: NDArray
    variance: NDArray  # from the draws of moments and strings

    def added(self, other: "Moved") -> "Moved":
        return Moved(self.power + other.power, self.variance + other.variance)

    def times(self, share: float) -> "Moved":
        return Moved(share * self.power, share**2 * self.variance)


UNCHECKED = Moved(np.zeros(0), np.zeros(0))


def _sunny(model: Model) -> NDArray:
    return np.flatnonzero(model.sunny[model.lit_steps])


def _checked_steps(model: Model) -> NDArray:
    """Among the lit ones."""
    sunny = _sunny(model)
    return sunny if len(sunny) <= _MOST_IN_FULL else sunny[evenly(len(sunny), _CHECKED_STEPS)]


def _moved(setting: ArraySetting, shade: Shade) -> Moved:
    found = estimate(setting, shade).array
    conditions = setting.conditions.at(shade.steps)
    shares = StringShares(*found.shares.T)
    power = array_power(setting.device, mean_light(found.light), conditions, shares).strings
    return Moved(power, (found.power_miss * power) ** 2)


def with_shadows_moving(
    tracing: Tracing, kernels: PlantKernels, array: WiredArray, settings: list[ArraySetting]
) -> list[Moved]:
    """The array's power in each setting, unless the scene chose its sun or the steps are short."""
    moving = tracing.for_free_receivers()
    steps = _checked_steps(tracing.model)
    if moving is tracing or not len(steps) or run_length(moving.model) == 1:
        return [UNCHECKED] * len(settings)

    def of_span(find_shade: Callable[[], Shade]) -> list[Moved]:
        shade = find_shade()
        # With no luck, no string is solved again for the loss table, which this does not need.
        with_no_asides = replace(shade, luck=np.ones_like(shade.luck))
        return [_moved(setting, with_no_asides) for setting in settings]

    def checked(effort: int) -> list[Moved]:
        spans = shade_spans(moving, kernels, array, sparing_allowance(effort), steps)
        by_setting = zip(*map(of_span, spans), strict=True)
        return [Moved(*np.concatenate(of_spans, axis=1)) for of_spans in by_setting]

    found = checked(1)
    # In a period of a few days, the noise of so few draws could hide what they look for.
    is_noisy = any(each.variance.sum() > (_CLEAR_ENOUGH * each.power.sum()) ** 2 for each in found)
    is_short = len(steps) == len(_sunny(tracing.model))
    return checked(_MORE_EFFORT) if is_noisy and is_short else found


def _sure_difference(model: Model, still: NDArray, moved: Moved) -> float:
    """By what share the still sun's energy is over the moving sun's, or 0 if that may be chance."""
    steps = _checked_steps(model)
    differences = still[steps] - moved.power
    unchecked_share = 1 - len(steps) / len(_sunny(model))
    variance = moved.variance.sum() + unchecked_share * len(steps) * differences.var()
    energy = moved.power.sum()
    worth = _WORTH_A_WARNING * energy
    chance = _SURE * np.sqrt(variance)
    # A long period's error is seldom large, so its sample must show that it surely is.
    least = worth + chance if unchecked_share else max(worth, chance)
    if abs(differences.sum()) <= least:
        return 0.0
    return float(ratio(differences.sum(), energy))


def warn_of_moving_shadows(model: Model, powers: Iterable[tuple[NDArray, Moved]]) -> None:
    """From each variant's [lit step] DC power, and that of its check."""
    differences = [_sure_difference(model, *each) for each in powers if len(each[1].power)]
    if worst := max(differences, key=abs, default=0):
        warn(
            "Shadows cross the modules within a step, but are taken as they lie at its middle. "
            f"That moves the energy of the sunny steps by about {worst:+.1%}, beyond its stated "
            'error. accuracy.moving_sun = "all" mends it, more slowly.'
        )

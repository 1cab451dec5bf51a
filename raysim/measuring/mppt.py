"""What an array's inputs keep of their strings' peaks, found by following them through time.

An input starts each step where it ended the last, so its strings cannot be drawn anew. Of a large
array, a fixed random sample of the inputs is followed, and its error is in the stated one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import power_point

from ..arithmetic import ratio
from ..backends.plant_interface import PlantKernels
from ..energy.inputs import curve_volts, inputs_of, rated_volts, search_of, shares_before_scan
from ..energy.plant import Conditions, DcPower
from ..errors import warn
from ..geometry.pools import ARRAY
from ..model.building import Model
from ..scene.mppt import Mppt
from ..tracing.shade import Shade, WiredArray
from ..tracing.start import Tracing
from .string_curves import shades_on, string_amperes
from .strings import ArraySetting

METHODS = {
    "global": power_point.GLOBAL,
    "perturb-observe": power_point.PERTURB_OBSERVE,
    "fuzzy": power_point.FUZZY,
}
_MOST_MODULES = 3000  # of an array, beyond which its inputs are sampled
_FEWEST_INPUTS = 30  # in a sample: enough to show its error
_LONG_STEP = 0.25  # hours, over which a shadow jumps rather than creeps
_WORTH_A_WARNING = 0.01  # of the energy


class Inputs(NamedTuple):
    """Those of an array that are followed."""

    numbers: NDArray  # [input]: in the array, from 0
    strings: NDArray  # the array's numbers of their strings, input by input
    starts: NDArray  # [input + 1]: its first of `strings`
    lengths: NDArray  # [input]: the modules in each of its strings
    share: float  # of the array's inputs


class Tracked(NamedTuple):
    """One array at the lit steps."""

    kept: NDArray  # [step]: the share of the strings' own peaks
    kept_on_last_pair: NDArray  # [step]
    kept_without_rear: NDArray  # [step]
    step_error: NDArray  # [step]: the sample's standard error of `kept`, relative
    volts: NDArray  # [step]: the inputs' mean by power, on the first pair
    string_watts: NDArray  # [step, string], if the output asks; else it has none


class _SpanSums(NamedTuple):
    """At some steps. Watts are [step, input, pair of terminals]."""

    watts: NDArray
    peaks: NDArray  # of its strings, each alone
    volts: NDArray  # [step], as in Tracked
    string_watts: NDArray  # [step, string]


def grouped(input_of_string: NDArray, lengths: NDArray, chosen: NDArray) -> Inputs:
    """The chosen inputs, from each string's input and length."""
    strings = np.flatnonzero(np.isin(input_of_string, chosen))
    strings = strings[np.argsort(input_of_string[strings], kind="stable")]
    starts = np.searchsorted(input_of_string[strings], chosen)
    share = len(chosen) / (input_of_string.max() + 1)
    return Inputs(chosen, strings, np.r_[starts, len(strings)], lengths[strings[starts]], share)


def _sampled_inputs(model: Model, array: WiredArray, options: Mppt, follows_all: bool) -> Inputs:
    """One from each of equal runs of the inputs, so that all are as likely."""
    index = int(array.modules[0, ARRAY])
    inputs = inputs_of(model.survey.world.arrays[index], array.wiring, options.strings_per_input)
    count = inputs.max() + 1
    wanted = max(count * _MOST_MODULES // len(array.modules), _FEWEST_INPUTS)
    if follows_all or 2 * wanted > count:
        return grouped(inputs, array.wiring.lengths, np.arange(count))
    rng = np.random.default_rng([model.accuracy.seed, index, count])
    run = count // wanted
    chosen = np.arange(0, count, run)
    chosen += rng.integers(run, size=len(chosen))
    return grouped(inputs, array.wiring.lengths, chosen[chosen < count])


class Follower:
    """The inputs under one setting. It remembers where each ended its last step."""

    def __init__(self, model: Model, setting: ArraySetting, options: Mppt, inputs: Inputs) -> None:
        self.inputs = inputs
        self.module_volts = curve_volts(setting.device)
        # [input, pair of terminals, point]
        self.volts = inputs.lengths[:, None, None] * self.module_volts
        rated = inputs.lengths[:, None] * rated_volts(setting.device)
        self.controllers = {
            each: power_point.Controller(
                METHODS[options.method], *search_of(options, self.volts[each], rated[each])
            )
            for each in np.ndindex(rated.shape)
        }
        self.places = np.full(rated.shape, np.inf)
        self._setting = setting
        bounds = model.weather.timeline.bounds[model.lit_steps]
        self._options = options
        self._bounds = bounds
        waits = bounds[1:, 0] - bounds[:-1, 1]
        self.is_dawn = np.r_[True, waits > (bounds[1:, 1] - bounds[1:, 0]) / 2]

    def string_curves(self, shade: Shade, conditions: Conditions) -> tuple[NDArray, NDArray]:
        """[step, string, pair of terminals, point] amperes, and watts."""
        amperes = string_amperes(self._setting, shade, conditions, self.module_volts)
        return amperes, amperes * np.repeat(self.volts, np.diff(self.inputs.starts), axis=0)

    def follow(self, steps: NDArray, curves: NDArray) -> NDArray:
        """The share of a step that is spent at each point of [step, input, pair, point] watts."""
        dwell = np.zeros(curves.shape)
        is_dawn = self.is_dawn[steps]
        bounds = self._bounds[steps]
        for (number, pair), controller in self.controllers.items():
            own = np.ascontiguousarray(curves[:, number, pair])
            before_scan = shares_before_scan(self._options, bounds, self.inputs.numbers[number])
            spent = np.zeros(own.shape)
            start = self.places[number, pair]
            end = power_point.follow(own, controller, start, is_dawn, before_scan, spent)
            self.places[number, pair] = end
            dwell[:, number, pair] = spent
        return dwell

    def sums(self, shade: Shade, conditions: Conditions) -> _SpanSums:
        firsts = self.inputs.starts[:-1]
        _, of_strings = self.string_curves(shade, conditions)
        curves = np.add.reduceat(of_strings, firsts, axis=1)
        dwell = self.follow(shade.steps, curves)
        given = dwell * curves
        first_pair = given[:, :, 0]
        dwell_of_strings = np.repeat(dwell, np.diff(self.inputs.starts), axis=1)
        return _SpanSums(
            watts=given.sum(axis=-1),
            peaks=np.add.reduceat(of_strings.max(axis=-1), firsts, axis=1),
            volts=ratio(
                (first_pair * self.volts[:, 0]).sum(axis=(1, 2)), first_pair.sum(axis=(1, 2))
            ),
            string_watts=(dwell_of_strings * of_strings).sum(axis=(2, 3)),
        )


def _kept(watts: NDArray, peaks: NDArray) -> NDArray:
    return np.where(peaks > 0, np.minimum(watts / np.where(peaks > 0, peaks, 1), 1), 1)


def _sampling_error(watts: NDArray, peaks: NDArray, share: float) -> NDArray:
    """[...]: the relative standard error of the ratio of two [..., input] sums over a sample."""
    count = watts.shape[-1]
    total = watts.sum(axis=-1)
    misses = watts - _kept(total, peaks.sum(axis=-1))[..., None] * peaks
    variance = (1 - share) * (misses**2).sum(axis=-1) * count / max(count - 1, 1)
    return ratio(np.sqrt(variance), total)


def _spans(
    model: Model, setting: ArraySetting, options: Mppt, inputs: Inputs, shades: Iterator[Shade]
) -> Iterator[tuple[NDArray, _SpanSums, _SpanSums]]:
    """Each span's steps, and its sums as the modules are and with a dead rear."""
    live, dead = (Follower(model, setting, options, inputs) for _ in range(2))
    for shade in shades:
        found = without_rear = live.sums(shade, setting.conditions)
        if setting.device.bifaciality and not options.loses_nothing:
            without_rear = dead.sums(shade, setting.conditions.with_dead_rear())
        yield shade.steps, found, without_rear


def tracked(
    tracing: Tracing,
    kernels: PlantKernels,
    array: WiredArray,
    setting: ArraySetting,
    options: Mppt,
    follows_all: bool,
) -> tuple[Tracked, float]:
    """What the inputs make of the strings, and the sample's relative error of the energy."""
    model = tracing.model
    inputs = _sampled_inputs(model, array, options, follows_all)
    shades = shades_on(tracing, kernels, array, inputs.strings)
    hours = np.nan_to_num(model.hours[model.lit_steps], nan=1)
    energies = np.zeros((2, len(inputs.lengths)))  # [as tracked or at the peaks, input]
    in_order = np.argsort(inputs.strings) if model.output.strings else slice(0)
    parts = []
    for steps, live, dead in _spans(model, setting, options, inputs, shades):
        tracing.progress.nudge(0)  # where it can be stopped
        watts = live.watts.sum(axis=2)
        peaks = live.peaks.sum(axis=2)
        energies += hours[steps] @ np.array([watts, peaks])
        part = Tracked(
            kept=_kept(watts.sum(axis=1), peaks.sum(axis=1)),
            kept_on_last_pair=_kept(live.watts[..., -1].sum(1), live.peaks[..., -1].sum(1)),
            kept_without_rear=_kept(dead.watts.sum(axis=(1, 2)), dead.peaks.sum(axis=(1, 2))),
            step_error=_sampling_error(watts, peaks, inputs.share),
            volts=live.volts,
            string_watts=live.string_watts[:, in_order],
        )
        parts.append(part)
    whole = Tracked(*map(np.concatenate, zip(*parts, strict=True)))
    return whole, float(_sampling_error(energies[0], energies[1], inputs.share))


def warn_of_long_steps(model: Model, options: Mppt | None, device: str, dc: DcPower) -> None:
    if not options or options.method == "global" or model.hours.max() <= _LONG_STEP:
        return
    kept = _kept(dc.strings.sum(), dc.at_peaks.sum())
    if 1 - kept > _WORTH_A_WARNING:
        warn(
            f"With the device {device!r} the inputs lose {1 - kept:.1%} of the strings' energy. "
            "Which peak they climb depends on how shadows creep, and steps this long make them "
            "jump, so climbing's part of that is rough. Check it with steps of a few minutes."
        )

"""MPPT inputs on their way through time, each starting a step where it ended the last."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import power_point

from ..energy.devices import Device
from ..energy.inputs import curve_volts, rated_volts, search_of, shares_before_scan
from ..scene.mppt import Mppt

METHODS = {
    "global": power_point.GLOBAL,
    "perturb-observe": power_point.PERTURB_OBSERVE,
    "fuzzy": power_point.FUZZY,
}


class Inputs(NamedTuple):
    """Some of a plant's."""

    numbers: NDArray  # [input]: from 0
    strings: NDArray  # the plant's numbers of their strings, input by input
    starts: NDArray  # [input + 1]: its first of `strings`
    lengths: NDArray  # [input]: the modules in each of its strings

    @property
    def of_strings(self) -> NDArray:
        """Which of these inputs each of `strings` is on."""
        return np.repeat(np.arange(len(self.numbers)), np.diff(self.starts))


def grouped(input_of_string: NDArray, lengths: NDArray, chosen: NDArray) -> Inputs:
    """The chosen inputs, rising, from each string's input and length."""
    strings = np.flatnonzero(np.isin(input_of_string, chosen))
    strings = strings[np.argsort(input_of_string[strings], kind="stable")]
    starts = np.searchsorted(input_of_string[strings], chosen)
    return Inputs(chosen, strings, np.r_[starts, len(strings)], lengths[strings[starts]])


class Follower:
    """Inputs through steps with these [step, start or end] bounds. It remembers where each is."""

    def __init__(self, device: Device, options: Mppt, inputs: Inputs, bounds: NDArray) -> None:
        self.inputs = inputs
        self.module_volts = curve_volts(device)
        # [input, pair of terminals, point]
        self.volts = inputs.lengths[:, None, None] * self.module_volts
        rated = inputs.lengths[:, None] * rated_volts(device)
        self.controllers = {
            each: power_point.Controller(
                METHODS[options.method], *search_of(options, self.volts[each], rated[each])
            )
            for each in np.ndindex(rated.shape)
        }
        self.places = np.full(rated.shape, np.inf)
        self._options = options
        self._bounds = bounds
        waits = bounds[1:, 0] - bounds[:-1, 1]
        self.is_dawn = np.r_[True, waits > (bounds[1:, 1] - bounds[1:, 0]) / 2]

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

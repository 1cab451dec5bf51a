"""A few of the states that the colours really take together, to stand for all cases and steps.

Two signatures may share a slot if their ratio is the same in every state. That is a linear relation
among the colours' logarithms, so it holds in all the states if it holds in some that span them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..optics.bins import fine_bins
from ..optics.colour import Colour

ColoursByCase = Sequence[Sequence[Colour]]

_ALIKE = 0.005  # steps whose colours' broadband values round to the same multiple of this are one
_BANDS = 8  # of equal energy, by which states are compared
_DARKEST = 0.01  # so that black has a logarithm
_SPANNED = 0.002  # what may be left of a state's logarithms, beyond the span of the chosen ones
_NEAR = 0.12  # of reflectance: the misfit of a deep signature peaks between the extremes
_MOST_BETWEEN = 6  # states, beyond which none is added just for being far from the others
_MOST_STATES = 48


def _states_of_case(colours: list[Colour], steps: NDArray) -> NDArray:
    """[state, colour, bin]: under AM1.5G, at each step at which they are much like no other."""
    levels = [np.round(colour.brightness(steps) / _ALIKE) for colour in colours]
    snow = [colour.snowy[steps] for colour in colours if colour.snowy is not None]
    _, firsts = np.unique(np.column_stack(levels + snow), axis=0, return_index=True)
    light = np.tile(fine_bins().reference, (len(firsts), 1))
    spectra = [np.broadcast_to(colour.at(steps[firsts], light), light.shape) for colour in colours]
    return np.stack(spectra, axis=1)


def _in_bands(states: NDArray) -> NDArray:
    """[state, colour and band]."""
    shares = fine_bins().reference / fine_bins().reference.sum()
    bands = np.minimum((np.cumsum(shares) * _BANDS).astype(int), _BANDS - 1)
    weights = (bands[:, None] == np.arange(_BANDS)) * shares[:, None]
    return (states @ (weights / weights.sum(axis=0))).reshape(len(states), -1)


def _spanning(values: NDArray) -> list[int]:
    """The brightest state, and then always the one that lies furthest outside their span."""
    chosen = [int(np.argmax(values.sum(axis=1)))]
    logarithms = np.log(np.maximum(values, _DARKEST))
    outside = logarithms - logarithms[chosen[0]]
    while np.abs(outside).max() > _SPANNED and len(chosen) < _MOST_STATES:
        chosen.append(int(np.argmax(np.linalg.norm(outside, axis=1))))
        direction = outside[chosen[-1]] / np.linalg.norm(outside[chosen[-1]])
        outside -= np.outer(outside @ direction, direction)
    return chosen


def _filled_in(values: NDArray, chosen: list[int]) -> list[int]:
    """Those, and then always the one that is furthest from them all."""
    chosen = list(chosen)
    for _ in range(_MOST_BETWEEN):
        distances = np.min([np.abs(values - values[state]).max(axis=1) for state in chosen], axis=0)
        if distances.max() < _NEAR:
            break
        chosen.append(int(np.argmax(distances)))
    return chosen


def colour_states(colours: ColoursByCase, tracked: list[int], lit: NDArray) -> NDArray:
    """[tracked colour, state, bin]. `lit` says which steps have light."""
    if not tracked:
        return np.zeros((0, 1, fine_bins().count))
    steps = np.flatnonzero(lit) if lit.any() else np.arange(len(lit))
    by_case = [_states_of_case([case[index] for index in tracked], steps) for case in colours]
    states = np.concatenate(by_case)
    values = _in_bands(states)
    return states[_filled_in(values, _spanning(values))].transpose(1, 0, 2)

"""Signatures: how often a path met each coloured material, and whether it was reflected at all.

The tracer follows thousands of them, but stores only the few that matter. The light of a rare one
is kept with the stored one whose spectrum is most like its own, scaled to carry the same energy.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..optics.bins import fine_bins

GREY = -1  # the colour of an event that folds into the path's weight
MOST_SIGNATURES = 2500
DEEPEST = 40
MOST_SLOTS = 32


def event(colour: int, reflects: bool) -> int:
    """The column of the transition tables for a reflection by, or a passage through, a colour."""
    return 2 * (colour + 1) + reflects


@dataclass(frozen=True, eq=False)
class Signatures:
    """Signature 0 is light that has met nothing, and signature 1 that with grey reflections."""

    counts: NDArray  # [signature, colour]
    reflected: NDArray  # [signature]
    following: NDArray  # [signature, event]
    scales: NDArray  # [signature, event]: a colour's mean, where the table has no room for it
    brightness: NDArray  # [signature]
    event_brightness: NDArray
    states: NDArray  # [colour, state, bin]: the colours at their extremes


def _count_vectors(colours: list[int], room: int) -> list[tuple[int, ...]]:
    """Every sorted tuple of colours, up to the greatest length for which there is room."""
    found: list[tuple[int, ...]] = [()]
    for depth in range(1, DEEPEST + 1):
        level = list(
            itertools.islice(itertools.combinations_with_replacement(colours, depth), room + 1)
        )
        if len(found) + len(level) > room and depth > 1:
            break
        found += level
    return found


def build_signatures(states: NDArray, transmitting: list[int]) -> Signatures:
    colours = len(states)
    straight = [(False, met) for met in _count_vectors(transmitting, MOST_SIGNATURES // 5)]
    bounced = [(True, met) for met in _count_vectors(list(range(colours)), MOST_SIGNATURES)]
    keys = [straight[0], bounced[0], *straight[1:], *bounced[1:]]
    numbers = {key: number for number, key in enumerate(keys)}
    means = states @ (fine_bins().reference / fine_bins().reference.sum())

    following = np.zeros((len(keys), event(colours, False)), np.int32)
    scales = np.ones(following.shape, np.float32)
    counts = np.zeros((len(keys), colours), int)
    for number, (was_reflected, met) in enumerate(keys):
        np.add.at(counts[number], list(met), 1)
        for colour, reflects in itertools.product(range(GREY, colours), (False, True)):
            wanted = met if colour == GREY else tuple(sorted((*met, colour)))
            scale = 1.0
            while (was_reflected or reflects, wanted) not in numbers:  # past the table: go grey
                dropped = colour if colour in wanted else wanted[-1]
                at = wanted.index(dropped)
                wanted, scale = wanted[:at] + wanted[at + 1 :], scale * np.median(means[dropped])
            following[number, event(colour, reflects)] = numbers[was_reflected or reflects, wanted]
            scales[number, event(colour, reflects)] = scale

    # Roulette goes by the brighter bands, so that they do not get noisy.
    weights = fine_bins().reference / fine_bins().reference.sum()
    bright = np.sqrt(spectra_of(counts, states.max(axis=1)) ** 2 @ weights)
    event_brightness = np.repeat(np.r_[1.0, np.maximum(means.max(axis=1, initial=0), 1e-3)], 2)
    reflected = np.array([was_reflected for was_reflected, _ in keys])
    return Signatures(counts, reflected, following, scales, bright, event_brightness, states)


def spectra_of(counts: NDArray, colours: NDArray) -> NDArray:
    """[signature, ...]: the product of the colours, each as often as it was met."""
    logs = np.log(np.maximum(colours, 1e-30)).reshape(len(colours), np.prod(colours.shape[1:]))
    return np.exp(counts @ logs).reshape(len(counts), *colours.shape[1:])


@dataclass(frozen=True, eq=False)
class Slots:
    """The signatures that are stored, and where the light of every signature goes."""

    kept: NDArray  # [slot]: its signature
    slot_of: NDArray  # [signature]
    scales: NDArray  # [signature]
    misplaced: float = 0.0  # the share of the light that lands in the wrong part of the spectrum


def every_slot(signatures: Signatures) -> Slots:
    numbers = np.arange(len(signatures.counts))
    return Slots(numbers, numbers, np.ones(len(numbers)))


def choose_slots(
    signatures: Signatures, weights: NDArray, tolerance: float, reflections: bool
) -> Slots:
    """Store signatures, the most needed first, until the rest misplace under `tolerance`.

    `weights` is [receiver, signature]: the grey weight that each gathered in a pilot trace.
    """
    spectra = spectra_of(signatures.counts, signatures.states) * fine_bins().reference
    energy = np.maximum(spectra.sum(axis=2), 1e-200)  # [signature, state]
    light = weights[:, :, None] * energy
    shares = np.sqrt(
        np.mean((light / np.maximum(light.sum(axis=1, keepdims=True), 1e-200)) ** 2, axis=0)
    )
    importance = np.maximum(shares, 1e-12 * energy / energy.max())

    slot_of, scales = np.zeros(len(energy), int), np.ones(len(energy))
    misfit = np.full(energy.shape, np.inf)
    kept: list[int] = []
    candidate = 0
    while True:
        scale = (importance * energy / energy[candidate]).sum(axis=1) / importance.sum(axis=1)
        trial = np.abs(spectra - scale[:, None, None] * spectra[candidate]).sum(axis=2) / energy
        better = (trial * importance).sum(axis=1) < (misfit * importance).sum(axis=1)
        better &= (signatures.reflected == signatures.reflected[candidate]) | (not kept)
        better |= (candidate == 1) & signatures.reflected
        slot_of[better], scales[better], misfit[better] = len(kept), scale[better], trial[better]
        kept.append(candidate)
        misplaced = shares * misfit / 2
        if reflections and len(kept) == 1:
            candidate = 1
        elif misplaced.sum(axis=0).max() <= tolerance or len(kept) == MOST_SLOTS:
            return Slots(np.array(kept), slot_of, scales, float(misplaced.sum(axis=0).max()))
        else:
            candidate = int(np.argmax(misplaced.max(axis=1)))

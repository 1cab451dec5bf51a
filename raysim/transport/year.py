"""A whole period's light as a table of equally likely steps, for paths to draw from.

A draw brings its own sun and pose. Its sky is the mean of all steps of its month in like poses,
which is the same in the end and far less noisy. Steps fall into classes, by month and by the
brightness of the ground; each class has a column for the sun and one for the sky.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..optics.bins import fine_bins
from ..sky.light import Light
from ..sky.patches import Patches, sky_patches
from .pilot import evenly
from .plan import Resolution
from .scenery import Case
from .setup import Setup
from .tracer import Draws, TracePass, Views
from .weighing import signature_spectra

_DRAWS_AT_ONE_PERCENT = 8192
_MOST_DRAWS = 2**17
_STEPS_AT_ONCE = 2048
_MOST_SPECTRA = 9000  # steps; the mean colour of a month needs no more
_LEAST_ODDS = 0.1  # of an even share, for the darkest class


@dataclass(frozen=True, eq=False)
class Year:
    trace_pass: TracePass
    spectra: NDArray  # [slot, column, bin]: Wh/m² for a coefficient of 1
    months: NDArray  # [column]


def _classes(setup: Setup, case: Case) -> NDArray:
    """Twice each lit step's month, plus 1 if the ground is much brighter than at its darkest."""
    steps = setup.lit_steps
    brightness = sum((colour.brightness(steps) for colour in case.colours), np.zeros(len(steps)))
    return 2 * setup.months[steps] + (
        brightness > brightness.min() + max(np.ptp(brightness) / 3, 0.1)
    )


def _class_spectra(setup: Setup, case: Case, kind: NDArray) -> NDArray:
    """[slot, class, sun or sky, bin]: what is left of each class's mean spectrum on open ground."""
    light, counts = case.light, setup.scenery.signatures.counts[setup.slots.kept]
    spectra = np.zeros((len(counts), kind.max() + 1, 2, fine_bins().count))
    for label in range(kind.max() + 1):
        steps = setup.lit_steps[kind == label]
        steps = steps[evenly(len(steps), _MOST_SPECTRA // 12)]
        beam, sky, ground = light.spectra(steps)
        left = signature_spectra(
            counts, [colour.at(steps, ground) for colour in case.colours], beam.shape[1]
        )
        sun = light.beam[steps, None] * beam + light.sky.circumsolar[steps, None] * sky
        powers = (
            (sun + 1e-9 * beam) * np.maximum(light.sun[steps, 2:], 0.02),
            (light.weather.dhi[steps, None] + 1e-9) * sky,
        )
        for source, power in enumerate(powers):
            power = setup.hours[steps, None] * power
            spectra[:, label, source] = (left * power[:, None]).sum(axis=0) / power.sum()
    return spectra


def _summed_skies(
    light: Light, steps: NDArray, hours: NDArray, groups: NDArray, patches: Patches
) -> NDArray:
    """[group, patch]: radiance times hours."""
    skies = np.zeros((groups.max() + 1, patches.count + 1))
    for start in range(0, len(steps), _STEPS_AT_ONCE):
        some = slice(start, start + _STEPS_AT_ONCE)
        present, place = np.unique(groups[some], return_inverse=True)
        members = (place == np.arange(len(present))[:, None]) * hours[some].astype(np.float32)
        skies[present] += members @ light.radiance(steps[some], patches)
    return skies


def _odds(light: Light, steps: NDArray, hours: NDArray, groups: NDArray, kind: NDArray) -> NDArray:
    """Each group's share goes by all its light, and within it each step's by the sun's alone."""
    sun = hours * (light.beam + light.sky.circumsolar)[steps] * (0.3 + 0.7 * light.sun[steps, 2])
    sky = hours * light.weather.dhi[steps]
    within = sun + 0.01 * sky + 1e-12
    odds = (
        within
        / np.bincount(groups, within)[groups]
        * np.bincount(groups, sun + sky + 1e-12)[groups]
    )
    shares = np.bincount(kind, odds) / odds.sum()
    odds *= np.maximum(1, _LEAST_ODDS / len(shares) / shares)[kind]
    return odds / odds.sum()


def prepare_year(setup: Setup, case: Case, by_month: bool) -> Year:
    """`by_month` spreads the draws evenly over the months, before anything else."""
    light, steps = case.light, setup.lit_steps
    hours, poses = setup.hours[steps], setup.poses[steps].reshape(len(steps), -1)
    resolution = Resolution.for_target(setup.target, light.sky_model == "perez-all-weather")
    labels, kind = np.unique(_classes(setup, case), return_inverse=True)
    bins = np.round(poses / resolution.pose).astype(int)
    groups = np.unique(np.column_stack([bins, kind]), axis=0, return_inverse=True)[1].ravel()
    odds = _odds(light, steps, hours, groups, kind)

    # Neighbours in this order have like poses and suns, so that evenly spread draws cover both.
    clock = light.weather.timeline.utc.hour.to_numpy()[steps] + light.weather.place.longitude / 15
    hour = np.round(clock) % 24
    order = np.lexsort(
        (light.sun[steps, 2] * np.where(hour % 2, 1, -1), hour, *bins.T[::-1], kind * by_month)
    )
    count = int(np.clip(_DRAWS_AT_ONE_PERCENT * 0.01 / setup.target, 2048, _MOST_DRAWS))
    marks = (np.arange(count) + np.random.default_rng(setup.seed).random(count)) / count
    drawn = order[np.minimum(np.searchsorted(np.cumsum(odds[order]), marks), len(order) - 1)]

    # The weights are scaled so that the draws of each class hold exactly its light.
    patches, unit = sky_patches(resolution.patch), float(hours @ light.weather.ghi[steps]) + 1e-9
    sun = hours * (light.beam + light.sky.circumsolar)[steps] / unit
    height = 0.3 + 0.7 * light.sun[steps, 2]
    held = np.bincount(kind[drawn], (sun * height / odds)[drawn], len(labels)) / count
    sun_weights = (sun / odds * (np.bincount(kind, sun * height) / np.maximum(held, 1e-300))[kind])[
        drawn
    ]
    skies, times = (
        _summed_skies(light, steps, hours, groups, patches) / unit,
        np.bincount(groups[drawn], minlength=groups.max() + 1),
    )
    diffuse = hours * light.weather.dhi[steps]
    topped_up = np.ones(len(skies))
    topped_up[groups] = (
        np.bincount(kind, diffuse)
        / np.maximum(np.bincount(kind, diffuse * (times[groups] > 0)), 1e-300)
    )[kind]
    draws = Draws(
        sun_weights, groups[drawn], skies * (topped_up * count / np.maximum(times, 1))[:, None]
    )

    own, moving = np.arange(count), poses.size > 0
    views = Views(own * moving, own, (sun_weights > 0).astype(int), 2 * kind[drawn] + 1, 0 * own)
    trace_pass = TracePass(
        setup.poses[steps[drawn if moving else drawn[:1]]],
        views,
        light.sun[steps[drawn]],
        2 * kind[drawn],
        2 * len(labels),
        patches,
        setup.slots,
        setup.seed,
        direct=True,
        scattered=True,
        horizon_band=light.sky_model == "perez",
        draws=draws,
    )
    spectra = unit * _class_spectra(setup, case, kind)
    return Year(
        trace_pass, spectra.reshape(len(spectra), -1, spectra.shape[-1]), np.repeat(labels // 2, 2)
    )

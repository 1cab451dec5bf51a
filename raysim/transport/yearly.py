"""Totals with no time axis, for maps and whole plants: each path draws its own step of the year."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..optics.bins import fine_bins
from ..sky.patches import sky_patches
from .accuracy import total_error
from .plan import Resolution
from .scenery import Case
from .setup import Setup, Totals, block_size, in_blocks
from .sums import Sums
from .tracer import Block, Draws, Pass, Views
from .weighing import Quantities, signature_spectra

REPLICATES = 16
_MOST_DRAWS = 8192
_MOST_RECEIVERS = 65_536
_FIRST_PATHS = 16


def _drawn_steps(setup: Setup, case: Case) -> tuple[NDArray, NDArray, NDArray]:
    """Steps, their odds and the hours that each stands for, in an order of similar suns."""
    light, steps = case.light, setup.lit_steps
    # Near steps in this order have near suns, so stratified draws cover the sky evenly.
    hour = (
        np.round(
            light.weather.timeline.utc.hour.to_numpy()[steps] + light.weather.place.longitude / 15
        )
        % 24
    )
    steps = steps[np.lexsort((light.sun[steps, 2] * np.where(hour % 2, 1, -1), hour))]
    hours = setup.hours[steps]
    energy = hours * (
        light.weather.dhi[steps] + light.beam[steps] * (0.3 + 0.7 * light.sun[steps, 2]) + 1e-9
    )
    odds = energy / energy.sum()
    if len(steps) <= _MOST_DRAWS:
        return steps, odds, hours
    # Too many to list: take one from each of many slices of equal energy.
    marks = (np.arange(_MOST_DRAWS) + np.random.default_rng(0).random(_MOST_DRAWS)) / _MOST_DRAWS
    picks = np.minimum(np.searchsorted(np.cumsum(odds), marks), len(steps) - 1)
    return steps[picks], np.full(_MOST_DRAWS, 1 / _MOST_DRAWS), (hours / odds)[picks] / _MOST_DRAWS


@dataclass(frozen=True, eq=False)
class _Year:
    job: Pass
    spectra: NDArray  # [slot, column, bin]: Wh/m² for a coefficient of 1
    months: NDArray  # [column]


def _prepare(setup: Setup, case: Case, target: float) -> _Year:
    """Steps fall into classes by month and by the ground's brightness. Each has a sun and a sky column."""
    light, signatures = case.light, setup.scenery.signatures
    steps, odds, hours = _drawn_steps(setup, case)
    beam, sky, ground = light.spectra(steps)
    colours = [colour.at(steps, ground) for colour in case.colours]
    brightness = sum((colour @ fine_bins().reference for colour in colours), np.zeros(len(steps)))
    bright = (brightness > brightness.min() + np.ptp(brightness) / 3) & (np.ptp(brightness) > 100)
    labels, kind = np.unique(2 * setup.months[steps] + bright, return_inverse=True)

    patches = sky_patches(
        Resolution.for_target(2 * target, light.sky_model == "perez-all-weather").patch
    )
    sun_power = light.beam[steps] + light.sky.circumsolar[steps]
    unit = float(hours @ light.weather.ghi[steps]) + 1e-9  # keeps the weights near 1
    weight, everything = hours / odds / unit, np.arange(len(steps))
    draws = Draws(
        np.cumsum(odds), sun_power * weight, light.radiance(steps, patches) * weight[:, None]
    )
    moving = setup.poses.size > 0
    views = Views(
        everything * moving, everything, (sun_power > 0).astype(int), 2 * kind + 1, 0 * everything
    )
    job = Pass(
        setup.poses[steps if moving else steps[:1]],
        views,
        light.sun[steps],
        2 * kind,
        2 * len(labels),
        patches,
        setup.slots,
        setup.seed,
        direct=True,
        scattered=True,
        horizon_band=light.sky_model == "perez",
        draws=draws,
    )

    # A class's spectrum is the mean of its steps', weighted by the light on open ground.
    left = signature_spectra(signatures.counts[setup.slots.kept], colours, beam.shape[1])
    sun = (light.beam[steps, None] * beam + light.sky.circumsolar[steps, None] * sky) * np.maximum(
        light.sun[steps, 2:], 0.02
    )
    spectra = np.zeros((len(labels), 2, *left.shape[1:]))
    for label in range(len(labels)):
        rows = kind == label
        for source, power in enumerate((sun, light.weather.dhi[steps, None] * sky)):
            power = hours[rows, None] * power[rows]
            mixed = np.einsum(
                "tb,tsb->sb", power, np.broadcast_to(left, (len(steps), *left.shape[1:]))[rows]
            )
            spectra[label, source] = unit * mixed / max(power.sum(), 1e-30)
    return _Year(job, spectra.reshape(-1, *left.shape[1:]).transpose(1, 0, 2), np.repeat(labels // 2, 2))


def _more_paths(paths: NDArray, error: NDArray, target: float, most: int) -> NDArray:
    """Aim a little short, then creep up: one receiver's error is a noisy guide to what it needs."""
    wanted = np.maximum(paths * np.minimum(0.6 * (error / target) ** 1.7, 16), 1.2 * paths)
    unit = 2 ** np.maximum(np.floor(np.log2(wanted)).astype(int) - 2, 0)
    return np.where(error > target, np.minimum(np.ceil(wanted / unit).astype(int) * unit, most), paths)


def _trace_block(setup: Setup, year: _Year, block: Block, quantities: Quantities, by_month: bool) -> Totals:
    sums, broadband = Sums(setup.tracer, year.job, block, REPLICATES), year.spectra.sum(axis=2, keepdims=True)
    lit_hours, most = float(setup.hours[setup.lit_steps].sum()), setup.max_paths // REPLICATES
    paths, chosen = np.full(len(block), min(_FIRST_PATHS, most)), np.arange(len(block))
    replicates = np.zeros((len(block), REPLICATES))
    while len(chosen):
        sums.extend(paths, setup.progress.nudge)
        replicates[chosen] = sums.weighed(broadband, 0, chosen)[..., 0]
        paths[chosen] = _more_paths(paths[chosen], total_error(replicates[chosen].T, lit_hours), setup.target, most)
        chosen = np.flatnonzero(paths > sums.paths)

    in_month = year.months[:, None] == np.arange(12)
    arriving = year.spectra @ quantities.arriving
    if by_month:
        arriving = (arriving[..., None] * in_month[:, None]).reshape(*arriving.shape[:2], -1)
    plain = np.maximum(sums.weighed(np.concatenate([broadband * in_month, arriving], axis=2), 0).mean(axis=1), 0)
    responded = sums.weighed(year.spectra @ quantities.after_response, block.channels - 1).mean(axis=1)
    achieved = total_error(replicates.T, lit_hours)
    return Totals(replicates, plain[:, :12], plain[:, 12:], responded, achieved, sums.paths * REPLICATES)


def trace_totals(
    setup: Setup, case: Case, block: Block, quantities: Quantities, *, by_month: bool = False
) -> Totals:
    """With `by_month`, each arriving quantity comes as twelve, one after another."""
    if not len(setup.lit_steps) or np.isnan(setup.hours[0]):
        wanted = Quantities(
            np.repeat(quantities.arriving, 12 if by_month else 1, axis=1), quantities.after_response
        )
        return Totals.zeros(len(block), REPLICATES, wanted)
    year = _prepare(setup, case, setup.target)
    each = 8 * REPLICATES * block.channels * len(setup.slots.kept) * year.job.columns
    size = block_size(setup, each, _MOST_RECEIVERS)
    return Totals.joined(
        in_blocks(
            setup,
            len(block),
            size,
            lambda some: _trace_block(setup, year, block[some], quantities, by_month),
        )
    )

"""How scattered light varies over a module's cells, and from module to module.

The pools give the scattered light of each band of cells at each step. What they leave out matters
only to mismatch, so one figure for the whole period will do. It is traced with the same random
numbers everywhere, so that modules and cells in like surroundings come out exactly alike.

Both come in *versions*: first the best estimate, and then that jittered by each replicate.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import jitters, ratio, standard_error
from ..backends.interface import TracePass
from ..geometry.pools import ARRAY, ROW, Pools, grid_windows, pooled_faces, pools_of
from ..geometry.receivers import SIDES, Receivers, module_faces, streams_of
from ..model.signatures import spectra_of
from .blocks import block_size, in_blocks
from .draws import scattered_light_pass
from .start import Tracing
from .sums import SUM_BYTES, Sums

_REPLICATES = 8
_VERSIONS = 1 + _REPLICATES
_MOST_RECEIVERS = 65_536
_FACTOR_BANDS = 2
# Paths over all the receivers of one side, shared out within these limits for each.
_PROFILE_PATHS = (150_000, 128, 1024)
_FACTOR_PATHS = (200_000, 64, 1024)
_MOST_MODULES = 4000  # beyond these, some rows are traced and the others copy them
_MOST_ALONE = 32  # modules of an array with a profile of their own
_DARK = 0.02  # of its pool's scattered light: a module that lacks less has the pool's profile
_WORTH_OF_SIDES = np.array([1, 0.3])  # roughly, of a like share of the front's and the rear's light
_LEAST_PROFILE = 1e-3  # of the mean, so that a cell that no path lit can still get light


class Factors(NamedTuple):
    """Each module's scattered light over its pool's."""

    traced: NDArray  # [row]: the module that it was traced on
    rows: NDArray  # [module]: its row of `values`
    values: NDArray  # [case, version, row, side, band]


def _paths(budget: tuple[int, int, int], receivers: int) -> int:
    """For each replicate: a power of two, as Sobol points like."""
    in_all, fewest, most = budget
    return 2 ** int(np.log2(np.clip(in_all / receivers, fewest, most) / _REPLICATES))


def _light_by_slot(
    tracing: Tracing, trace_pass: TracePass, receivers: Receivers, paths: int
) -> NDArray:
    """[receiver, replicate, slot]."""

    def trace_block(place: slice) -> NDArray:
        sums = Sums(tracing.tracer, trace_pass, receivers[place], _REPLICATES)
        sums.extend(np.full(place.stop - place.start, paths), tracing.progress.nudge)
        return tracing.tracer.to_host(sums.by_receiver())[..., 0]

    bytes_each = SUM_BYTES * _REPLICATES * len(trace_pass.slots.kept)
    size = block_size(tracing.tracer.memory(), bytes_each, _MOST_RECEIVERS)
    return np.concatenate(list(in_blocks(trace_block, len(receivers), size, tracing.progress)))


def _scattered_light(tracing: Tracing, receivers: Receivers, paths: int) -> NDArray:
    """[case, receiver, replicate], in any unit, with each colour at its mean over the period."""
    model = tracing.model
    slots = tracing.slots.scattered
    counts = model.scenery.signatures.counts[slots.kept]
    by_sky: dict[str, NDArray] = {}
    light = np.zeros((len(model.cases), len(receivers), _REPLICATES), np.float32)
    for index, case in enumerate(model.cases):
        sky = case.light.sky_model
        if sky not in by_sky:
            trace_pass = scattered_light_pass(model, case, slots, tracing.seed)
            by_sky[sky] = _light_by_slot(tracing, trace_pass, receivers, paths)
        means = [case.colours[k].brightness(model.lit_steps).mean() for k in model.scenery.tracked]
        light[index] = by_sky[sky] @ spectra_of(counts, np.array(means)[:, None])[:, 0]
    return np.maximum(light, 0)


def _versions(replicates: NDArray) -> NDArray:
    """[version, ...] from [..., replicate]."""
    mean = replicates.mean(axis=-1, keepdims=True, dtype=float)
    return np.moveaxis(np.concatenate([mean, mean + jitters(replicates, -1)], axis=-1), -1, 0)


def _band_shares(cells: int, bands: int) -> NDArray:
    """[band, cell up the slope]: the share of the cell that lies in the band."""
    edges = np.arange(bands + 1)[:, None] / bands * cells - np.arange(cells)
    return np.diff(np.clip(edges, 0, 1), axis=0)


def _spread_over_cells(pattern: NDArray, bands: int) -> NDArray:
    """[band, x, y]: each cell's light for each W/m² of each band's, from its [x, y] pattern.

    The bands' light is laid over the pattern in straight lines between their middles, and so that
    each band keeps just its own mean. Light that follows the pattern gives the pattern itself.
    """
    pattern = np.maximum(pattern, _LEAST_PROFILE * pattern.mean() + 1e-30)
    along_x, along_y = pattern.shape
    shares = _band_shares(along_y, bands)
    if along_y < 2 * bands:  # too few cells to follow a line
        spread = shares[:, None] * pattern
        return spread / (bands * spread.mean(axis=(1, 2), keepdims=True))
    place = (np.arange(along_y) + 0.5) / along_y * bands - 0.5  # in bands, from the first's middle
    below = np.clip(np.floor(place), 0, bands - 2)
    band = np.arange(bands)[:, None]
    lines = np.select([band == below, band == below + 1], [1 - (place - below), place - below])
    spread = lines[:, None] * pattern
    means = np.einsum("axy,by->ab", spread, shares) * bands / (along_x * along_y)
    return np.einsum("ba,axy->bxy", np.linalg.inv(means), spread)


def profile_groups(modules: NDArray, pools: NDArray, factors: Factors) -> tuple[Pools, NDArray]:
    """The groups of one array's modules that share a profile, and each module's group.

    A group is a pool, but the modules that are darkest for their pool stand alone. Something is
    near them, which dims one edge more than the other, and their strings follow the dimmest cells.
    """
    shortfalls = (1 - factors.values[:, 0]).max(axis=(0, 3)) @ _WORTH_OF_SIDES
    darkest = np.argsort(-shortfalls, kind="stable")[:_MOST_ALONE]
    alone = darkest[shortfalls[darkest] > _DARK]
    keys = pools[factors.traced]
    keys[alone] = pools.max() + 1 + np.arange(len(alone))
    groups, group_of_row = pools_of(modules[factors.traced], keys)
    return groups, group_of_row[factors.rows]


def cell_profiles(tracing: Tracing, groups: Pools, cells: tuple[int, ...], bands: int) -> NDArray:
    """[case, version, group, side, band, x, y], for modules of one array with that many cells."""
    survey = tracing.model.survey
    windows = grid_windows(*cells)
    paths = _paths(_PROFILE_PATHS, len(groups) * len(windows) * len(survey.world.arrays))
    shape = (len(tracing.model.cases), _VERSIONS, len(groups))
    profiles = np.zeros((*shape, len(SIDES), bands, *cells), np.float32)
    for number, side in enumerate(SIDES):
        receivers = pooled_faces(survey.world, groups, side, windows)
        by_case = [_versions(light) for light in _scattered_light(tracing, receivers, paths)]
        patterns = np.reshape(by_case, (*shape, *cells))
        for each in np.ndindex(shape):
            profiles[each][number] = _spread_over_cells(patterns[each], bands)
    return profiles


def _donors(modules: NDArray, most: int, seed: int) -> NDArray:
    """[module of one array]: the module whose factors it takes, which is itself in a small array.

    In a large one the first and last rows are traced, and one drawn from each run of the others.
    The rest of the run copy it, column by column, which keeps the ends of rows and their gaps.
    """
    rows = modules[-1, ROW]
    per_row = len(modules) // rows
    runs = max(most // per_row - 2, 2)
    donor_rows = np.arange(rows)
    if runs < rows - 2:
        rng = np.random.default_rng([seed, modules[0, ARRAY]])
        for run in np.array_split(np.arange(1, rows - 1), runs):
            donor_rows[run] = rng.choice(run)
    return (donor_rows[:, None] * per_row + np.arange(per_row)).ravel()


def _over_pool_means(light: NDArray, pools: NDArray, weights: NDArray) -> NDArray:
    """[version, module, band] from [module, band, replicate] light. A pool's mean stays 1."""

    def pool_means(values: NDArray) -> NDArray:
        means = np.zeros_like(values)
        for pool in np.unique(pools):
            members = pools == pool
            means[members] = np.average(values[members], axis=0, weights=weights[members])
        return means

    of_pool = pool_means(light)
    excess = ratio(light - of_pool, of_pool.mean(axis=2, keepdims=True))
    # Mismatch goes as the square of a difference, to which noise adds its variance: take that off.
    found = _versions(excess)
    real = np.sign(found) * np.sqrt(np.maximum(found**2 - standard_error(excess, 2) ** 2, 0))
    return np.array([ratio(factors, pool_means(factors)) for factors in np.maximum(1 + real, 0)])


def module_factors(tracing: Tracing, modules: NDArray, pools: NDArray, bands: int) -> Factors:
    """For all the modules of one array, each of which is in that pool."""
    model = tracing.model
    survey = model.survey
    share = len(modules) / survey.module_count
    most = len(modules) if model.output.strings else int(_MOST_MODULES * share)
    donors = _donors(modules, most, tracing.seed)
    traced, rows, copies = np.unique(donors, return_inverse=True, return_counts=True)
    windows = grid_windows(1, _FACTOR_BANDS)
    paths = _paths(_FACTOR_PATHS, int(len(traced) * len(windows) / share))
    values = np.zeros(
        (len(model.cases), _VERSIONS, len(traced), len(SIDES), _FACTOR_BANDS), np.float32
    )
    for number, side in enumerate(SIDES):
        faces = module_faces(survey.world, modules[traced], side)
        receivers = replace(
            faces[np.repeat(np.arange(len(traced)), len(windows))],
            streams=np.full(len(traced) * len(windows), streams_of(f"factors {side}", 0)),
            windows=np.tile(windows, (len(traced), 1, 1)),
        )
        for case, light in enumerate(_scattered_light(tracing, receivers, paths)):
            by_band = light.reshape(len(traced), _FACTOR_BANDS, _REPLICATES).astype(float)
            values[case, :, :, number] = _over_pool_means(by_band, pools[traced], copies)
    return Factors(traced, rows, np.repeat(values, bands // _FACTOR_BANDS, axis=-1))

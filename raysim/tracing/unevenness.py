"""Tracing how scattered light varies, for the modules' factors and the cells' profiles.

The pools give the scattered light of each band of cells at each step. What they leave out matters
only to mismatch, so one figure for the whole period will do. It is traced with the same random
numbers everywhere, so that modules and cells in like surroundings come out exactly alike.

Both come in *versions*: first the best estimate, and then that jittered by each replicate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import jitters
from ..backends.interface import TracePass
from ..geometry.receivers import Receivers
from ..model.building import Model
from ..model.signatures import spectra_of
from .blocks import block_size, in_blocks
from .start import Tracing
from .string_draws import plenty_of
from .sums import SUM_BYTES, Sums

REPLICATES = 8
VERSIONS = 1 + REPLICATES
_MOST_RECEIVERS = 65_536
_SHARE_OF_TARGET = 0.04  # for the error of a module's rough loss, which its whole string suffers
_KNEE = 0.05  # of a cell's current: what its string leaves unused at its peak
_MOST_PLENTY = 4


class PathBudget(NamedTuple):
    in_all: int  # over all the receivers of one side
    fewest: int  # for each
    most: int


_REFINED_PATHS = PathBudget(in_all=1_000_000, fewest=64, most=8192)


def paths_for(budget: PathBudget, receivers: int) -> int:
    """For each replicate: a power of two, as Sobol points like."""
    each = np.clip(budget.in_all / receivers, budget.fewest, budget.most)
    return 2 ** int(np.log2(each / REPLICATES))


def paths_for_darkest(
    model: Model, lacking: NDArray, modules: NDArray, paths: int, receivers: int
) -> int:
    """As many as the darkest cells need, from a first trace of so many `receivers` with `paths`.

    `lacking` is [version, group]: how far its darkest cell lies under its mean, as a share of GHI.
    Each group has so many `modules`.
    """
    # A cell that lacks a little costs its string as the square of that, and then in proportion.
    lacking = np.maximum(lacking, 0)
    losses = np.average(lacking**2 / (lacking + _KNEE), axis=1, weights=modules)
    excess = losses[1:].std() / (_SHARE_OF_TARGET * model.accuracy.target)
    wanted = 2 ** int(np.log2(max(paths * excess**2, 1)))
    in_all = int(_REFINED_PATHS.in_all * min(plenty_of(model), _MOST_PLENTY))
    return min(wanted, paths_for(_REFINED_PATHS._replace(in_all=in_all), receivers))


def _light_by_slot(
    tracing: Tracing, trace_pass: TracePass, receivers: Receivers, paths: int
) -> NDArray:
    """[receiver, replicate, slot]."""

    def trace_block(place: slice) -> NDArray:
        sums = Sums(tracing.tracer, trace_pass, receivers[place], REPLICATES)
        sums.extend(np.full(place.stop - place.start, paths), tracing.progress.nudge)
        return tracing.tracer.to_host(sums.by_receiver())[..., 0]

    bytes_each = SUM_BYTES * REPLICATES * len(trace_pass.slots.kept)
    size = block_size(tracing.tracer.memory(), bytes_each, _MOST_RECEIVERS)
    return np.concatenate(list(in_blocks(trace_block, len(receivers), size, tracing.progress)))


def scattered_light(tracing: Tracing, receivers: Receivers, paths: int) -> NDArray:
    """[case, receiver, replicate], as a share of GHI, with each colour at its period's mean."""
    model = tracing.model
    slots = tracing.slots.scattered
    counts = model.scenery.signatures.counts[slots.kept]
    by_sky: dict[str, NDArray] = {}
    light = np.zeros((len(model.cases), len(receivers), REPLICATES), np.float32)
    for index, case in enumerate(model.cases):
        sky = case.light.sky_model
        if sky not in by_sky:
            trace_pass = tracing.period_pass(index)
            by_sky[sky] = _light_by_slot(tracing, trace_pass, receivers, paths)
        means = [case.colours[k].brightness(model.lit_steps).mean() for k in model.scenery.tracked]
        light[index] = by_sky[sky] @ spectra_of(counts, np.array(means)[:, None])[:, 0]
    return np.maximum(light, 0)


def versions_of(replicates: NDArray) -> NDArray:
    """[version, ...] from [..., replicate]."""
    mean = replicates.mean(axis=-1, keepdims=True, dtype=float)
    return np.moveaxis(np.concatenate([mean, mean + jitters(replicates, -1)], axis=-1), -1, 0)

"""Sharing out the shaded level's draws, until the steps and the total meet their goals.

The first round gives every step one draw in each half. Each later one draws anew, and more, at the
steps that need it. A step's need is judged by the steps whose sun is nearest to its own, and never
by its own draws, whose luck would then bias them.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..arithmetic import ratio
from ..model.building import Model
from ..tracing.plan import sun_points
from ..tracing.start import Tracing
from .draws import Effort
from .expansion import Expansion
from .lighting import Lighting
from .open_level import OpenLevel
from .shaded_level import WATTS, Findings, joined, open_figures, shaded_level
from .strings import StringKernels

_GROWTHS = (5, 16)  # the most by which each later round multiplies a step's draws
_WORTH_A_ROUND = 1.6  # times its draws, that a step must need
_EVENNESS = 0.8  # the power of chance's need that stratified draws have; Sobol's would be 2 / 3
_NEIGHBOURS = 12
_FEWEST_VISITS = 150  # a shorter period's steps are visited again, to be each other's neighbours
# The draws' errors, as shares of the target.
_STEP_SHARE = 1.1  # RMS over the steps
_TOTAL_SHARE = 0.06
_DIM = 0.1  # of the rated power, under which a step counts for less and less
_MOST_FOR_A_TOTAL = 64  # draws in each half of a step, at a target of 1%
_PATHS_IN_A_DRAW = 2048  # as which it counts against `max_paths`
_SCATTERED_SPREAD = 0.1  # how far strings differ for their scattered light, against their sun
_PER_CLEARNESS = 0.1  # radians between two suns that set their steps as far apart as clear and dull
_PER_SNOW = 1.0  # the same for a whole cover of snow


class _Judge:
    """Of the draws that each step needs, by one variant's findings."""

    def __init__(
        self,
        model: Model,
        kernels: StringKernels,
        lighting: Lighting,
        level: OpenLevel,
        steps: NDArray,
    ) -> None:
        """`steps` are those of the visits."""
        self._model = model
        self._modules = kernels.plant.domain_modules
        self._opened = open_figures(level, steps)[..., [WATTS]]
        self._watts = level.watts.sum(axis=1)[steps]
        self._loads = self._watts / lighting.sizes.designed.sum()

        cover = lighting.snow.cover[model.lit_steps].mean(axis=1)
        sun, scattered = (each.sum(axis=1) for each in level.useful_suns())
        clearness = ratio(sun, sun + scattered)
        # What a step's variance is in proportion to the square of, among its neighbours.
        shares = np.where(cover > 0, 1, clearness + _SCATTERED_SPREAD * (1 - clearness))
        self._scales = shares[steps] * self._watts
        weather = np.column_stack([_PER_CLEARNESS * clearness, _PER_SNOW * np.sqrt(cover)])
        points = np.hstack([sun_points(model, model.lit_steps), weather])[steps]
        _, nearest = KDTree(points).query(points, _NEIGHBOURS + 1)
        is_itself = nearest == np.arange(len(steps))[:, None]
        self._nearest = np.take_along_axis(nearest, np.argsort(is_itself, kind="stable")[:, :-1], 1)

    def needs(self, draws: NDArray, findings: Findings) -> NDArray:
        """[lit step], from the findings of so many draws at each visit."""
        sample = findings.sample
        sample = sample._replace(
            opened=sample.opened[..., [WATTS]], differences=sample.differences[..., [WATTS]]
        )
        expansion = Expansion(self._opened, self._modules, np.ones(len(draws)), sample)
        variances = draws * ratio(expansion.half_differences()[:, 0], self._scales) ** 2
        lost = ratio(self._watts - expansion.estimate().sum(axis=(1, 2)), self._scales)
        lit = slice(len(self._model.lit_steps))
        scales = ratio(self._scales * self._loads, self._watts)[lit]
        spreads = scales * np.sqrt(variances[self._nearest[lit]].mean(axis=1))
        loads = np.maximum(self._loads[lit] - scales * lost[self._nearest[lit]].mean(axis=1), 0)
        return _allocation(self._model, spreads, loads)


def _neyman(spreads: NDArray, goal: float) -> NDArray:
    """The fewest draws in each part with which the sum of spread² / draws is goal²."""
    return ratio(spreads * spreads.sum(), goal**2)


def _allocation(model: Model, spreads: NDArray, loads: NDArray) -> NDArray:
    """[lit step]: its draws, from one draw's error and its power, both as shares of the rated."""
    target = model.accuracy.target
    hours = model.step_weights
    draws = _neyman(hours * spreads, _TOTAL_SHARE * target * (hours @ loads))
    draws = np.minimum(draws, _MOST_FOR_A_TOTAL * 0.01 / target)
    if not model.wants_only_totals:
        relative = spreads / np.maximum(loads, _DIM**2 / (loads + _DIM / 4))
        counted = max(int(np.count_nonzero(loads > _DIM)), 1)
        draws = np.maximum(draws, _neyman(relative, _STEP_SHARE * target * counted**0.5))
    return np.minimum(draws, model.accuracy.max_paths / _PATHS_IN_A_DRAW)


def shade_to_goal(
    tracing: Tracing,
    kernels: StringKernels,
    variants: list[tuple[Lighting, OpenLevel]],
    takes_all: bool,
) -> tuple[Effort, list[Findings]]:
    """The effort, and each variant's findings at the lit steps. The first variant is judged."""
    model = tracing.model
    count = len(model.lit_steps)
    steps = np.tile(np.arange(count), min(-(-_FEWEST_VISITS // count), _NEIGHBOURS + 1))
    judge = _Judge(model, kernels, *variants[0], steps)
    effort = Effort(
        steps=steps,
        draws=np.ones(len(steps), int),
        takes_all=False,
        seed=tracing.seed,
        module_watts=variants[0][1].watts / kernels.plant.domain_modules,
        is_snowy=np.any([each.snow.cover[model.lit_steps] > 0 for each, _ in variants], axis=0),
    )
    findings = shaded_level(tracing, kernels, variants, effort, np.arange(len(steps)))
    for growth in _GROWTHS:
        is_last = growth == _GROWTHS[-1]
        more = (judge.needs(effort.draws, findings[0])[steps] / effort.draws) ** _EVENNESS
        is_redone = (more > _WORTH_A_ROUND) | (takes_all and is_last)
        is_redone[count:] &= not is_last
        draws = np.round(effort.draws * np.where(is_redone, np.clip(more, 1, growth), 1))
        effort = effort._replace(draws=draws.astype(int), takes_all=takes_all and is_last)
        if is_redone.any():
            anew = shaded_level(tracing, kernels, variants, effort, np.flatnonzero(is_redone))
            findings = [
                joined([old.at(~is_redone), new]) for old, new in zip(findings, anew, strict=True)
            ]
    is_kept = np.arange(len(steps)) < count
    return effort._replace(steps=steps[:count], draws=effort.draws[:count]), [
        each.at(is_kept) for each in findings
    ]

"""The search for the best layout: shrinking grids of cases, with quadratics fitted through them."""

import itertools
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..errors import InputError, WholeNumberError, suggest, warn
from ..scene.schema import Scene
from .cases import Settings
from .cluster import Scheduler
from .runner import Runner
from .sweeps import Findings, PathLike, for_sweeping, run_study
from .tabulate import FIGURES, LEAST_IS_BEST, tabulate
from .worker import Outcome

_ROUNDS = 4
_GRID_MARKS = 3  # for each key in a round: the fewest that fix a quadratic
_MOST_OPTIMISED_KEYS = 4  # a round then has 3⁴ = 81 cases
_SHRINKAGE = 2.5  # of the window in a round: more ends finer, but may shut the best point out
_TRIAL_POINTS = 20_000  # about how many the quadratics are evaluated at
_DIGITS = 5  # significant ones in a case's values
_DIGITS_MARGIN = 1e-4  # of a value: more than rounding to those digits can move it
_LARGEST_BOUND = 1e9
_STEPS_BACK = (2, 6)  # times the way back to a limit: the first allows for its curve, and its noise
_LEAST_STEP_BACK = 0.002  # of the way to the best case, so that rounding does not undo it
_REQUIREMENT = re.compile(
    r"\s*(?P<figure>\w+)\s*(?P<relation>[<>])=?\s*(?P<bound>-?\d+\.?\d*|\.\d+)\s*"
)

# A case's scores are its goal, then the margin by which it meets each requirement.
_GOAL = 0
_MARGINS = slice(1, None)


class Requirement(NamedTuple):
    """A limit on one figure."""

    figure: str
    relation: str  # ">" for at least the bound, "<" for at most
    bound: float

    def margin(self, value: float) -> float:
        """How far the value is on the right side of the bound; negative on the wrong side.

        It is a share of the bound, so that limits in unlike units can be added up.
        """
        beyond = (value - self.bound) / (abs(self.bound) or 1)
        return beyond if self.relation == ">" else -beyond

    def __str__(self) -> str:
        return f"{self.figure}{self.relation}={np.format_float_positional(self.bound, trim='-')}"


class _KeyBox(NamedTuple):
    """A range of values for each of the optimised keys."""

    low: NDArray  # [key]
    high: NDArray  # [key]

    @property
    def widths(self) -> NDArray:
        return self.high - self.low

    def marks(self, count: int) -> NDArray:
        """[key, mark]: evenly spaced values, from end to end."""
        return np.linspace(self.low, self.high, count).T

    def holds(self, points: NDArray) -> NDArray:
        """[point]: whether each [point, key] is within the box, give or take rounding."""
        return ((points >= self.low - 1e-9) & (points <= self.high + 1e-9)).all(axis=1)

    def padded(self) -> "_KeyBox":
        """The box, widened to hold cases on its edges after their values are rounded."""
        margin = _DIGITS_MARGIN * np.maximum(np.abs(self.high), self.widths)
        return _KeyBox(self.low - margin, self.high + margin)

    def shrunk(self, centre: NDArray, bounds: "_KeyBox") -> "_KeyBox":
        """A smaller box, as nearly about the [key] centre as the bounds allow."""
        widths = self.widths / _SHRINKAGE
        low = np.clip(centre - widths / 2, bounds.low, bounds.high - widths)
        return _KeyBox(low, low + widths)


@dataclass(frozen=True, eq=False)
class _Search:
    """What is sought, and where."""

    goal: str
    requirements: list[Requirement]
    keys: list[str]
    bounds: _KeyBox
    whole_keys: set[str]  # those that take only whole numbers

    def case_at(self, point: NDArray) -> Settings:
        """The case nearest to a [key] point."""
        return {
            key: round(value) if key in self.whole_keys else float(f"{value:.{_DIGITS}g}")
            for key, value in zip(self.keys, point, strict=True)
        }

    def scores(self, outcomes: list[Outcome]) -> NDArray:
        """[case, the goal then each requirement's margin]; NaN for an impossible case.

        More is better. A plant that never pays back counts as impossible, if that is asked about.
        """
        sign = -1 if self.goal in LEAST_IS_BEST else 1
        rows = []
        for outcome in outcomes:
            goal = sign * _figure_value(outcome, self.goal)
            margins = [
                each.margin(_figure_value(outcome, each.figure)) for each in self.requirements
            ]
            rows.append([goal, *margins])
        scores = np.array(rows)
        return np.where(np.isnan(scores).any(axis=1, keepdims=True), np.nan, scores)


def optimise(
    scene: Scene | PathLike,
    bounds: Mapping[str, Sequence[float]],
    *,
    goal: str = "specific_yield",
    require: Sequence[str] = (),
    output: PathLike | None = None,
    scheduler: "Scheduler | None" = None,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Find the values within bounds that give the most of a figure, or the least of a cost.

    Parameters
    ----------
    bounds
        Up to four dotted keys with their lowest and highest values.
    goal
        "specific_yield", "energy_per_area", "net_present_value" or another figure of a sweep. Of
        "lcoe", "investment" and "payback_years" it finds the least. With several devices, the
        first one's counts.
    require
        Limits on other figures, such as ``["ground_light>=0.6"]``.
    output, scheduler, backend, device, accuracy, seed, progress
        As for `sweep`.

    Returns
    -------
    xarray.Dataset
        Every case that was tried, along the dimension `case`, with the variables of a `sweep`.
        ``result.isel(case=result.attrs["best_case"])`` is the best. If no case meets the
        requirements, that is the one which comes nearest, and ``result.attrs["feasible"]`` is 0.
    """
    base = for_sweeping(scene, accuracy, seed, time_series=False)
    _check_figure(goal)
    texts = [require] if isinstance(require, str) else require
    requirements = [parse_requirement(text) for text in texts]
    box = _checked_bounds(bounds)
    lows = zip(bounds, box.low, strict=True)
    search = _Search(
        goal=goal,
        requirements=requirements,
        keys=list(bounds),
        bounds=box,
        whole_keys={key for key, low in lows if _is_whole(base, key, low)},
    )
    return run_study(
        base,
        lambda runner: _run_rounds(search, runner),
        output=output,
        scheduler=scheduler,
        backend=backend,
        device=device,
        progress=progress,
    )


def _check_figure(name: str) -> None:
    choices = [figure for figure, spec in FIGURES.items() if spec.dim != "sensor"]
    if name not in choices:
        raise InputError(
            f"there is no figure {name!r} to optimise or require. {suggest(name, choices)}"
        )


def parse_requirement(text: str) -> Requirement:
    parts = _REQUIREMENT.fullmatch(text)
    if parts is None:
        raise InputError(f"the requirement {text!r} is unclear. Write it like ground_light>=0.6.")
    _check_figure(parts["figure"])
    return Requirement(parts["figure"], parts["relation"], float(parts["bound"]))


def _checked_bounds(bounds: Mapping[str, Sequence[float]]) -> _KeyBox:
    if not 1 <= len(bounds) <= _MOST_OPTIMISED_KEYS:
        raise InputError(f"give bounds for 1 to {_MOST_OPTIMISED_KEYS} keys.")
    for key, ends in bounds.items():
        is_pair = len(ends) == 2 and all(isinstance(end, int | float) for end in ends)
        if not is_pair or not -_LARGEST_BOUND < ends[0] < ends[1] < _LARGEST_BOUND:
            raise InputError(f"{key}: the range is empty or no pair of numbers. Give LOW:HIGH.")
    low, high = np.array(list(bounds.values()), float).T
    return _KeyBox(low, high)


def _is_whole(scene: Scene, key: str, low: float) -> bool:
    """Whether the scene refuses a fraction for that key."""
    try:
        scene.updated({key: low + 0.5})
    except InputError as error:
        return isinstance(error, WholeNumberError)
    return False


def _run_rounds(search: _Search, runner: Runner) -> Findings:
    """Try a grid over a window, predict the best point, and close the window in on it."""
    cases: list[Settings] = []
    outcomes: list[Outcome] = []

    def try_points(points: Sequence[NDArray]) -> None:
        already_run = len(cases)
        for case in map(search.case_at, points):
            if case not in cases:
                cases.append(case)
        outcomes.extend(runner.run(cases[already_run:]))

    window = search.bounds
    proposals: list[NDArray] = []  # the last round's prediction, once there is one
    for _ in range(_ROUNDS):
        grid = np.array(list(itertools.product(*window.marks(_GRID_MARKS))))
        try_points([*proposals, *grid])
        tried = np.array([list(case.values()) for case in cases], float)
        predicted = _predicted_best(tried, search.scores(outcomes), window.padded())
        proposal = np.clip(predicted, search.bounds.low, search.bounds.high)
        window = window.shrunk(proposal, search.bounds)
        proposals = [proposal]
    try_points(proposals)
    for factor in _STEPS_BACK:
        tried = np.array([list(case.values()) for case in cases], float)
        try_points(_just_inside(tried, search.scores(outcomes), factor))
    _warn_of_bounds(search, cases[_best(search.scores(outcomes))])
    return Findings(_tabulate_with_best(search, cases, outcomes), outcomes)


def _just_inside(points: NDArray, scores: NDArray, factor: float) -> list[NDArray]:
    """A [key] point that should beat the best case, if a better one only just breaks a limit.

    Predictions aim at a limit itself, and so half of them break it. This steps back from such a
    case towards the best, by `factor` times the way at which a straight line meets the limit.
    """
    best = _best(scores)
    is_better = scores[:, _GOAL] > scores[best, _GOAL]
    if not is_better.any() or not (scores[best, _MARGINS] >= 0).all():
        return []
    shortfalls = np.maximum(-scores[is_better, _MARGINS], 0)
    to_limits = ratio(shortfalls, shortfalls + scores[best, _MARGINS]).max(axis=1)
    shares = factor * np.maximum(to_limits, _LEAST_STEP_BACK)
    gains = (1 - shares) * (scores[is_better, _GOAL] - scores[best, _GOAL])
    chosen = np.argmax(gains)
    if gains[chosen] <= 0:
        return []
    start = points[is_better][chosen]
    return [start + shares[chosen] * (points[best] - start)]


def _warn_of_bounds(search: _Search, best: Settings) -> None:
    for key, low, high in zip(search.keys, *search.bounds, strict=True):
        if np.isclose(best[key], [low, high], rtol=_DIGITS_MARGIN).any():
            warn(
                f"The best case has {key} = {best[key]:g}, at the end of its range. A better one "
                "may lie beyond."
            )


def _tabulate_with_best(
    search: _Search, cases: list[Settings], outcomes: list[Outcome]
) -> xr.Dataset:
    scores = search.scores(outcomes)
    result = tabulate(cases, outcomes, grid=None)
    best = _best(scores)
    feasible = np.isfinite(scores[best, _GOAL]) and (scores[best, _MARGINS] >= 0).all()
    if not feasible:
        warn("No case within the bounds meets the requirements. The one given comes nearest.")
    result.attrs |= {
        "goal": search.goal,
        "require": json.dumps([str(requirement) for requirement in search.requirements]),
        "best_case": best,
        "feasible": int(feasible),
    }
    return result


def _figure_value(outcome: Outcome, name: str) -> float:
    """A case's figure, of its first device if it has one for each; NaN for an impossible case."""
    if outcome.reason:
        return np.nan
    by_device = np.atleast_2d(outcome.figures.get(name, np.nan))  # [device, replicate]
    value = by_device[0].mean()
    never_pays_back = name == "payback_years" and name in outcome.figures
    if np.isnan(value) and not never_pays_back:
        raise InputError(
            f"the scene gives no {name}. Energy needs [[devices]], land needs a pitch or gcr, a "
            "mean year needs a year of weather, money needs that and [costs] (income its "
            "energy_price), and insolation needs output.modules."
        )
    return value


def _best(scores: NDArray) -> int:
    """The case with the highest goal that meets the requirements, or else the nearest to them."""
    impossible = np.isnan(scores[:, _GOAL])
    shortfall = np.maximum(-scores[:, _MARGINS], 0).sum(axis=1)
    shortfall = np.where(impossible, np.inf, shortfall)
    goal = np.nan_to_num(scores[:, _GOAL])
    ranking = np.lexsort((-goal, shortfall))  # by the last of these first
    return int(ranking[0])


def _predicted_best(points: NDArray, scores: NDArray, window: _KeyBox) -> NDArray:
    """[key]: the window's best point, by quadratics that smooth the noise of the cases in it.

    `points` is [case, key]. With too few cases to fix a quadratic, it is the best case so far.
    """
    inside = window.holds(points)
    known = inside & ~np.isnan(scores[:, _GOAL])
    terms = _quadratic_terms(points[known], window)
    case_count, term_count = terms.shape
    if case_count < term_count:
        return points[_best(scores)]
    coefficients, *_ = np.linalg.lstsq(terms, scores[known])

    # Leave out the trials whose nearest case is an impossible one.
    trials = _trial_points(window)
    offsets = (trials[:, None] - points[inside]) / window.widths
    nearest = np.argmin((offsets**2).sum(axis=2), axis=1)
    trials = trials[known[inside][nearest]]
    return trials[_best(_quadratic_terms(trials, window) @ coefficients)]


def _trial_points(window: _KeyBox) -> NDArray:
    """[point, key]: a fine grid over the window."""
    keys = len(window.low)
    count = int(_TRIAL_POINTS ** (1 / keys))
    if count % 2 == 0:
        count += 1  # so that the window's middle is among them
    return np.stack(np.meshgrid(*window.marks(count)), axis=-1).reshape(-1, keys)


def _quadratic_terms(points: NDArray, window: _KeyBox) -> NDArray:
    """[point, term]: 1, each key and each product of two, with the window running from 0 to 1."""
    scaled = (points - window.low) / window.widths
    factors = [np.ones(len(points)), *scaled.T]
    pairs = itertools.combinations_with_replacement(factors, 2)
    return np.column_stack([first * second for first, second in pairs])

"""The search for the best layout: shrinking grids of cases, with quadratics fitted through them."""

import itertools
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..errors import InputError, WholeNumberError, suggest, warn
from ..scene.schema import Scene
from .cases import Settings
from .runner import Runner
from .sweeps import PathLike, for_sweeping, run_study
from .tabulate import FIGURES, tabulate
from .worker import Outcome

_ROUNDS = 4
_MOST_OPTIMISED_KEYS = 4


def _figure_name(name: str) -> str:
    choices = [figure for figure, (dim, *_) in FIGURES.items() if dim != "sensor"]
    if name not in choices:
        raise InputError(
            f"there is no figure {name!r} to optimise or require. {suggest(name, choices)}"
        )
    return name


def _requirement(text: str) -> tuple[str, int, float]:
    parts = re.fullmatch(r"\s*(\w+)\s*([<>])=?\s*(-?\d+\.?\d*|\.\d+)\s*", text)
    if parts is None:
        raise InputError(f"the requirement {text!r} is unclear. Write it like ground_light>=0.6.")
    return _figure_name(parts[1]), 1 if parts[2] == ">" else -1, float(parts[3])


def _scores(
    outcomes: list[Outcome], goal: str, requirements: list[tuple[str, int, float]]
) -> NDArray:
    """[case, the goal then each requirement's margin], of the first device. NaN if impossible."""
    rows = []
    for outcome in outcomes:
        names = [goal, *(name for name, *_ in requirements)]
        values = [np.mean(np.atleast_2d(outcome.figures.get(name, np.nan))[0]) for name in names]
        if not outcome.reason and np.isnan(values).any():
            raise InputError(
                f"the scene gives no {names[int(np.argmax(np.isnan(values)))]}. Energy needs "
                "[[devices]], land and "
                "ground light need a pitch or gcr, and insolation needs output.modules."
            )
        rows.append(
            [
                values[0],
                *(
                    sign * (value - bound)
                    for value, (_, sign, bound) in zip(values[1:], requirements, strict=True)
                ),
            ]
        )
    return np.array(rows)


def _best(scores: NDArray) -> int:
    """The highest goal among those that meet the requirements, or else the one nearest to meeting
    them."""
    shortfall = np.nan_to_num(
        np.maximum(-scores[:, 1:], 0).sum(axis=1) + 0 * scores[:, 0], nan=np.inf
    )
    return int(np.lexsort((-np.nan_to_num(scores[:, 0]), shortfall))[0])


def _predicted_best(points: NDArray, scores: NDArray, low: NDArray, high: NDArray) -> NDArray:
    """The best point of the box by quadratics through the cases in it, which smooth their noise."""

    def terms(x: NDArray) -> NDArray:
        x = np.column_stack([np.ones(len(x)), (x - low) / (high - low)])
        return np.column_stack(
            [
                x[:, a] * x[:, b]
                for a, b in itertools.combinations_with_replacement(range(x.shape[1]), 2)
            ]
        )

    inside = np.all((points >= low - 1e-9) & (points <= high + 1e-9), axis=1)
    known = inside & ~np.isnan(scores[:, 0])
    if known.sum() < terms(points).shape[1]:
        return points[_best(scores)]
    marks = np.linspace(low, high, int(20_000 ** (1 / len(low))) | 1)
    trials = np.stack(np.meshgrid(*marks.T), -1).reshape(-1, len(low))
    nearest = np.argmin(
        (((trials[:, None] - points[inside]) / (high - low)) ** 2).sum(axis=2), axis=1
    )
    trials = trials[known[inside][nearest]]  # keep away from impossible cases
    return trials[_best(terms(trials) @ np.linalg.lstsq(terms(points[known]), scores[known])[0])]


def _is_whole(scene: Scene, key: str, low: float) -> bool:
    try:
        scene.updated({key: low + 0.5})
    except InputError as error:
        return isinstance(error, WholeNumberError)
    return False


def optimise(
    scene: Scene | PathLike,
    bounds: Mapping[str, Sequence[float]],
    *,
    goal: str = "specific_yield",
    require: Sequence[str] = (),
    output: PathLike | None = None,
    scheduler: Any = None,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Find the values within bounds that give the most of a figure.

    Returns every case that was tried; ``result.isel(case=result.attrs["best_case"])`` is the best.

    Parameters
    ----------
    bounds
        Up to four dotted keys with their lowest and highest values.
    goal
        "specific_yield", "energy_per_area", "insolation_total" or another figure of a sweep.
    require
        Limits on other figures, such as ``["ground_light>=0.6"]``.
    output, scheduler, backend, device, accuracy, seed, progress
        As for `sweep`.
    """
    base, goal = for_sweeping(scene, accuracy, seed, False), _figure_name(goal)
    requirements = [
        _requirement(text) for text in ([require] if isinstance(require, str) else require)
    ]
    if not 1 <= len(bounds) <= _MOST_OPTIMISED_KEYS:
        raise InputError(f"give bounds for 1 to {_MOST_OPTIMISED_KEYS} keys.")
    for key, ends in bounds.items():
        if (
            len(ends) != 2
            or not all(isinstance(end, int | float) for end in ends)
            or not -1e9 < ends[0] < ends[1] < 1e9
        ):
            raise InputError(f"{key}: the range is empty or no pair of numbers. Give LOW:HIGH.")
    lowest, highest = np.array(list(bounds.values()), float).T
    whole = np.array([_is_whole(base, key, low) for key, low in zip(bounds, lowest, strict=True)])

    def work(runner: Runner) -> tuple[xr.Dataset, list[Outcome]]:
        tried: list[Settings] = []
        outcomes: list[Outcome] = []
        low, high, proposal = lowest, highest, np.zeros((0, len(bounds)))
        for round_ in range(_ROUNDS + 1):
            stencil = np.array(list(itertools.product(*np.linspace(low, high, 3).T)))[
                : None if round_ < _ROUNDS else 0
            ]
            fresh: list[Settings] = []
            for point in np.vstack([proposal, stencil]):
                case = {
                    k: round(x) if w else float(f"{x:.5g}")
                    for k, x, w in zip(bounds, point, whole, strict=True)
                }
                fresh += [case] * (case not in tried + fresh)
            tried, outcomes = tried + fresh, outcomes + runner.run(fresh)
            points, scores = (
                np.array([list(case.values()) for case in tried], float),
                _scores(outcomes, goal, requirements),
            )
            margin = 1e-4 * np.maximum(np.abs(high), high - low)
            proposal = np.clip(
                _predicted_best(points, scores, low - margin, high + margin), lowest, highest
            )[None]
            width = (high - low) / 2.5
            low = np.clip(proposal[0] - width / 2, lowest, highest - width)
            high = low + width
        result, best = tabulate(tried, outcomes, None), _best(scores)
        if (scores[best, 1:] < 0).any():
            warn("No case within the bounds meets the requirements. The one given comes nearest.")
        result.attrs |= {
            "goal": goal,
            "require": json.dumps(
                [f"{n}{'>' if s > 0 else '<'}={b:g}" for n, s, b in requirements]
            ),
            "best_case": best,
            "feasible": int((scores[best, 1:] >= 0).all()),
        }
        return result, outcomes

    return run_study(base, work, output, scheduler, backend, device, progress)

"""Choosing the few candidates whose mean best follows a target."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

OBJECTIVES = ("yearly", "monthly", "hourly")
MOST_SETS = 150_000  # to try one by one
_TIE_BREAK = 0.1  # many sets have no yearly bias: among them, prefer a small hourly error
_DARK_MONTH = 0.05  # of the brightest: a polar winter must not decide the worst month


@dataclass(frozen=True, eq=False)
class Misfits:
    """How each candidate's reading departs from the target, relative to the target."""

    yearly: NDArray  # [candidate]
    monthly: NDArray  # [candidate, month]; 0 for a month that does not count
    hourly: NDArray  # [candidate, candidate]: mean products, so a set's mean square is their mean

    @staticmethod
    def of(readings: NDArray, target: NDArray, hours: NDArray, months: NDArray) -> "Misfits":
        """`readings` is [step, candidate]."""
        gaps, by_month = (
            readings - target[:, None],
            hours[:, None] * (months[:, None] == np.arange(12)),
        )
        totals, mean = target @ by_month, max(np.average(target, weights=hours), 1e-12)
        monthly = np.where(
            totals > _DARK_MONTH * totals.max(), gaps.T @ by_month / np.maximum(totals, 1e-12), 0
        )
        return Misfits(
            hours @ gaps / hours.sum() / mean,
            monthly,
            gaps.T * hours @ gaps / hours.sum() / mean**2,
        )

    def errors(self, sets: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """The yearly bias, the monthly biases and the hourly RMS error of each [set, member]."""
        squares = self.hourly[sets[:, :, None], sets[:, None]].mean(axis=(1, 2))
        return (
            self.yearly[sets].mean(axis=1),
            self.monthly[sets].mean(axis=1),
            np.sqrt(np.maximum(squares, 0)),
        )


def mounting_error(slips: NDArray, sets: NDArray) -> NDArray:
    """Of a set's mean. `slips` is each candidate's own; the sensors are mounted independently."""
    return np.sqrt((slips[sets] ** 2).sum(axis=1)) / sets.shape[1]


def scores(misfits: Misfits, slips: NDArray, sets: NDArray, objective: str) -> NDArray:
    yearly, monthly, hourly = misfits.errors(sets)
    main = {"yearly": yearly, "monthly": np.abs(monthly).max(axis=1), "hourly": hourly}[objective]
    return np.sqrt(main**2 + mounting_error(slips, sets) ** 2 + (_TIE_BREAK * hourly) ** 2)


def best_set(
    misfits: Misfits,
    slips: NDArray,
    allowed: NDArray,
    count: int,
    objective: str,
    most_sets: int = MOST_SETS,
) -> NDArray:
    """Every set is tried if there are few. Otherwise members are swapped, from many starts."""
    if math.comb(len(allowed), count) * count <= 3 * most_sets:
        sets = np.array(list(itertools.combinations(allowed, count)))
        return sets[np.argmin(scores(misfits, slips, sets, objective))]
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        chosen, score = rng.choice(allowed, count, replace=False), np.inf
        while True:
            others = np.setdiff1d(allowed, chosen)
            sets = np.tile(chosen, (count, len(others), 1))
            sets[np.arange(count), :, np.arange(count)] = others
            sets = np.vstack([chosen, sets.reshape(-1, count)])
            trial = scores(misfits, slips, sets, objective)
            if trial.min() >= score:
                break
            chosen, score = sets[np.argmin(trial)], trial.min()
        found.append((score, np.sort(chosen)))
    return min(found, key=lambda pair: pair[0])[1]

"""Standard errors from replicates, and how many paths a target needs."""

import numpy as np
from numpy.typing import NDArray

from .sums import round_up_paths

DIM = 10.0  # W/m²: dimmer readings do not count towards the target
_CONVERGENCE = 0.62  # error falls as this power of the paths: between Sobol's best and chance
_MOST_GROWTH = 16


def standard_error(replicates: NDArray, axis: int) -> NDArray:
    return replicates.std(axis=axis, ddof=1) / np.sqrt(replicates.shape[axis])


class ErrorTally:
    """Each receiver's RMS relative error over the readings that count, gathered piece by piece."""

    def __init__(self, receivers: int) -> None:
        self._squares, self._counts = np.zeros(receivers), np.zeros(receivers)
        self._dim_squares = np.zeros(receivers)

    def add(self, values: NDArray, errors: NDArray) -> None:
        """Both are [step, receiver]."""
        squares = (errors / np.maximum(values, DIM)) ** 2
        self._squares += np.where(values > DIM, squares, 0).sum(axis=0)
        self._counts += (values > DIM).sum(axis=0)
        self._dim_squares = np.maximum(self._dim_squares, squares.max(axis=0, initial=0))

    @property
    def rms(self) -> NDArray:
        """A receiver that is never bright is judged by its worst error, as a share of DIM."""
        return np.sqrt(
            np.where(
                self._counts > 0, self._squares / np.maximum(self._counts, 1), self._dim_squares
            )
        )


def total_error(totals: NDArray, hours: float) -> NDArray:
    """The relative error of [replicate, receiver] totals in Wh/m² over that many lit hours."""
    return standard_error(totals, 0) / np.maximum(totals.mean(axis=0), 0.1 * DIM * hours + 1e-12)


def more_paths(paths: NDArray, error: NDArray, goal: NDArray, most: int) -> NDArray:
    """The paths that should bring each error down to its goal."""
    growth = np.minimum((error / goal) ** (1 / _CONVERGENCE), _MOST_GROWTH)
    return np.where(
        error > goal,
        np.minimum(round_up_paths(np.maximum(paths * growth, paths + 1)), np.maximum(most, paths)),
        paths,
    )

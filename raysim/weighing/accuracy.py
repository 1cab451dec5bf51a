"""The relative errors that `accuracy.target` is compared with."""

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import standard_error

DIM = 10.0  # W/m²: dimmer readings do not count towards the target
_DIM_MEAN = 0.1 * DIM  # W/m²: a total whose mean is lower is judged as if it were this


def total_error(totals: NDArray, errors: NDArray, hours: float) -> NDArray:
    """The relative errors of totals in Wh/m², taken over that many lit hours."""
    return errors / np.maximum(totals, _DIM_MEAN * hours + 1e-12)


class StepErrors:
    """Each receiver's RMS relative error over the readings that count, gathered span by span."""

    def __init__(self, receivers: int) -> None:
        self._squares = np.zeros(receivers)
        self._counts = np.zeros(receivers)
        self._worst_squares = np.zeros(receivers)

    def add(self, irradiance: NDArray, replicates: NDArray, hours: NDArray) -> None:
        """Count [step, receiver] W/m², whose noise the [step, replicate, receiver] values show."""
        squares = (standard_error(replicates, 1) / np.maximum(irradiance, DIM)) ** 2
        bright = irradiance > DIM
        self._squares += np.where(bright, squares, 0).sum(axis=0)
        self._counts += bright.sum(axis=0)
        self._worst_squares = np.maximum(self._worst_squares, squares.max(axis=0, initial=0))

    @property
    def relative(self) -> NDArray:
        """[receiver]. One that is never bright is judged by its worst error, as a share of DIM."""
        mean_squares = self._squares / np.maximum(self._counts, 1)
        return np.sqrt(np.where(self._counts > 0, mean_squares, self._worst_squares))


class TotalErrors:
    """The relative error of each receiver's total, gathered span by span.

    Steps share their paths, so their errors do not add in quadrature: each replicate is summed.
    """

    def __init__(self, receivers: int) -> None:
        self._totals = np.zeros(receivers)
        self._replicates = np.zeros((1, receivers))  # grows to [replicate, receiver]
        self._hours = 0.0

    def add(self, irradiance: NDArray, replicates: NDArray, hours: NDArray) -> None:
        """As `StepErrors.add`, for steps that last these hours."""
        self._totals += hours @ irradiance
        self._replicates = self._replicates + np.tensordot(hours, replicates, 1)
        self._hours += float(hours.sum())

    @property
    def relative(self) -> NDArray:
        """[receiver]."""
        return total_error(self._totals, standard_error(self._replicates, 0), self._hours)


def error_tally(receivers: int, of_totals: bool) -> StepErrors | TotalErrors:
    """An empty tally of whichever error is to meet the target."""
    return TotalErrors(receivers) if of_totals else StepErrors(receivers)

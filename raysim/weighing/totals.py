"""Totals over the period: summed from readings, or weighed with no time axis."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, standard_error
from ..backends.interface import BackendArray, Tracer
from ..model.building import Model
from .accuracy import error_tally, total_error
from .coefficients import PeriodCoefficients
from .gains import Quantities
from .readings import Readings

MONTHS = 12


@dataclass(frozen=True, eq=False)
class Totals:
    """One case's sums over time, in the readings' units times hours."""

    case: int
    replicates: NDArray  # [receiver, replicate]: independent estimates of `insolation`
    monthly: NDArray  # [receiver, month], Wh/m²
    monthly_error: NDArray
    arriving: NDArray  # [receiver, quantity]
    after_response: NDArray
    achieved: NDArray  # [receiver]: the relative error that the target is compared with
    paths: NDArray  # [receiver]: behind each of its readings
    unseen: NDArray  # [receiver]: as in PeriodCoefficients
    monthly_arriving: NDArray | None = None  # [receiver, month, quantity], if it was asked for

    def __getitem__(self, chosen: NDArray) -> "Totals":
        """Those of some of the receivers."""
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: each[chosen] for name, each in arrays.items()})  # type: ignore[arg-type]

    @property
    def insolation(self) -> NDArray:
        """[receiver] in Wh/m²."""
        return self.monthly.sum(axis=1)

    @property
    def error(self) -> NDArray:
        """[receiver]: the standard error of `insolation`."""
        return np.hypot(standard_error(self.replicates, 1), self.unseen)


def joined(blocks: Sequence[Totals]) -> Totals:
    """The totals of these blocks of receivers, one block after another."""
    by_month = [block.monthly_arriving for block in blocks if block.monthly_arriving is not None]
    return Totals(
        case=blocks[0].case,
        replicates=np.concatenate([block.replicates for block in blocks]),
        monthly=np.concatenate([block.monthly for block in blocks]),
        monthly_error=np.concatenate([block.monthly_error for block in blocks]),
        arriving=np.concatenate([block.arriving for block in blocks]),
        after_response=np.concatenate([block.after_response for block in blocks]),
        achieved=np.concatenate([block.achieved for block in blocks]),
        paths=np.concatenate([block.paths for block in blocks]),
        unseen=np.concatenate([block.unseen for block in blocks]),
        monthly_arriving=np.concatenate(by_month) if by_month else None,
    )


class RunningTotals:
    """Adds up the readings of one case and one block of receivers, span by span."""

    def __init__(self, model: Model, first: Readings, judged_by_total: bool) -> None:
        self._model = model
        self._case = first.case
        self._paths = first.paths
        _, replicates, count = first.replicates.shape
        self._monthly = np.zeros((count, MONTHS))
        self._monthly_replicates = np.zeros((MONTHS, replicates, count))
        self._arriving = np.zeros(first.arriving.shape[1:])
        self._after_response = np.zeros(first.after_response.shape[1:])
        self._errors = error_tally(count, judged_by_total)

    def add(self, readings: Readings) -> None:
        steps = readings.span.lit
        hours = self._model.hours[steps]
        in_month = self._model.months[steps] == np.arange(MONTHS)[:, None]
        hours_by_month = hours * in_month  # [month, step]
        self._monthly += readings.irradiance.T @ hours_by_month.T
        # The larger arrays stay in float32, which a float64 factor would undo.
        self._monthly_replicates += np.tensordot(
            hours_by_month.astype(np.float32), readings.replicates, 1
        )
        self._arriving += np.tensordot(hours.astype(np.float32), readings.arriving, 1)
        self._after_response += np.tensordot(hours.astype(np.float32), readings.after_response, 1)
        self._errors.add(readings.irradiance, readings.replicates, hours)

    def totals(self) -> Totals:
        return Totals(
            case=self._case,
            replicates=self._monthly_replicates.sum(axis=0).T,
            monthly=self._monthly,
            monthly_error=standard_error(self._monthly_replicates, 1).T,
            arriving=self._arriving,
            after_response=self._after_response,
            achieved=self._errors.relative,
            paths=self._paths,
            unseen=np.zeros(len(self._paths)),
        )


def with_totals(
    weighed: Iterable[Readings], model: Model, judged_by_total: bool
) -> Iterator[Readings | Totals]:
    """The readings as they come, and after the last of them each case's totals.

    Each block's readings must run from the first span to the last before the next block's begin.
    The error that they achieve is that of the total, or else that of the steps.
    """
    running: dict[int, RunningTotals] = {}
    finished: list[list[Totals]] = [[] for _ in model.cases]
    for readings in weighed:
        if readings.span.steps.start == 0:
            running[readings.case] = RunningTotals(model, readings, judged_by_total)
        running[readings.case].add(readings)
        if readings.span.steps.stop == len(model.hours):
            finished[readings.case].append(running.pop(readings.case).totals())
        yield readings
    yield from map(joined, finished)


def weigh_columns(tracer: Tracer, coefficients: BackendArray, gains: NDArray) -> NDArray:
    """[receiver, replicate, ...] on the host, from a period's coefficients and their gains.

    `coefficients` is [receiver, replicate, slot, column], and `gains` is [slot, column, ...].
    """
    receivers, replicates, slots, columns = coefficients.shape
    rest = gains.shape[2:]
    matrix = tracer.xp.asarray(gains.reshape(slots * columns, int(np.prod(rest))), np.float32)
    sums = coefficients.reshape(receivers * replicates, slots * columns) @ matrix
    return tracer.to_host(sums).reshape(receivers, replicates, *rest)


def by_month(gains: NDArray, months: NDArray) -> NDArray:
    """[slot, column, month, ...]: each column's gains in its own month, and 0 in the others."""
    in_month = months[:, None] == np.arange(MONTHS)
    return np.einsum("sc...,cm->scm...", gains, in_month)


def period_error(replicates: NDArray, model: Model) -> NDArray:
    """[receiver]: the relative error of [receiver, replicate] Wh/m² over the whole period."""
    return total_error(replicates.mean(axis=1), standard_error(replicates, 1), model.lit_hours)


def weigh_period(
    coefficients: PeriodCoefficients,
    model: Model,
    tracer: Tracer,
    case: int,
    quantities: Quantities,
    *,
    monthly_quantities: bool,
) -> Totals:
    """The totals of one block. With `monthly_quantities` they have `monthly_arriving` too."""
    spectra = coefficients.spectra
    broadband = spectra.sum(axis=2)
    replicates = weigh_columns(tracer, coefficients.arriving, broadband).astype(float)
    monthly = weigh_columns(tracer, coefficients.arriving, by_month(broadband, coefficients.months))

    def mean_arriving(gains: NDArray) -> NDArray:
        # A negative horizon band can outweigh the rest of a dark receiver's light.
        return np.maximum(weigh_columns(tracer, coefficients.arriving, gains).mean(axis=1), 0)

    gains = spectra @ quantities.arriving
    monthly_arriving = None
    if monthly_quantities:
        monthly_arriving = mean_arriving(by_month(gains, coefficients.months))
    after_response = weigh_columns(
        tracer, coefficients.after_response, spectra @ quantities.after_response
    )
    errors = np.hypot(standard_error(replicates, 1), coefficients.unseen)
    shares = ratio(np.maximum(monthly.mean(axis=1), 0), replicates.mean(axis=1, keepdims=True))
    monthly_unseen = coefficients.unseen[:, None] * np.sqrt(shares)
    return Totals(
        case=case,
        replicates=replicates,
        monthly=np.maximum(monthly.mean(axis=1), 0),
        monthly_error=np.hypot(standard_error(monthly, 1), monthly_unseen),
        arriving=mean_arriving(gains),
        after_response=after_response.mean(axis=1),
        achieved=total_error(replicates.mean(axis=1), errors, model.lit_hours),
        paths=coefficients.paths,
        unseen=coefficients.unseen,
        monthly_arriving=monthly_arriving,
    )

"""What the sensors, modules, cells and maps share in making their entries."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import warn
from ..model.building import Model
from ..results.store import Entries, Window
from ..weighing.coefficients import Span
from ..weighing.readings import Readings
from ..weighing.totals import Totals


def as_total(model: Model, values: ArrayLike) -> NDArray:
    """The values, or NaN for irregular instants, which have no totals."""
    return np.asarray(values) * (1.0 if model.weather.timeline.has_totals else np.nan)


def kilo(model: Model, totals: ArrayLike) -> NDArray:
    """Totals in thousands, such as kWh/m² from Wh/m²."""
    return as_total(model, totals) / 1000


def whole_period(model: Model) -> Span:
    return Span(slice(0, len(model.hours)), model.lit_steps)


def at_every_step(model: Model, span: Span, values: NDArray) -> NDArray:
    """[lit step, ...] values over a whole span: 0 at night, and NaN where weather is missing."""
    steps = span.steps
    filled = np.zeros((steps.stop - steps.start, *values.shape[1:]), np.float32)
    filled[span.lit - steps.start] = values
    filled[np.isnan(model.weather.dni[steps])] = np.nan
    return filled


def series_entries(model: Model, readings: Readings, series: Mapping[str, NDArray]) -> Entries:
    """The entries of [lit step, receiver, ...] series that were made from these readings."""
    return Entries(
        case=readings.case,
        values={name: at_every_step(model, readings.span, each) for name, each in series.items()},
        window=Window(readings.span.steps, readings.receivers),
    )


def accuracy_entries(model: Model, what: str, totals: Totals) -> Entries:
    """The error that these receivers reached, and a warning if any of them missed the target."""
    target = model.accuracy.target
    cap = model.accuracy.max_paths
    worst = float(totals.achieved.max())
    missed = totals.achieved > target
    if missed.any():
        replicates = totals.replicates.shape[1]
        if (totals.paths[missed] + replicates > cap).any():
            cause = f"within the cap of {cap:,} paths (accuracy.max_paths)"
        else:
            cause = "at all steps, though it was on the sample by which so long a series is judged"
        warn(
            f"The accuracy target of {100 * target:.3g}% was not met for {missed.sum():,} of the "
            f"{what} {cause}. The worst reaches {100 * worst:.3g}%; the stored errors are the "
            "real ones."
        )
    maxima = {"achieved_error": worst, "most_paths": int(totals.paths.max())}
    return Entries(totals.case, maxima=maxima)

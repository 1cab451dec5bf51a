"""The two routes from receivers to their light: step by step, or with no time axis."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry.receivers import Receivers
from ..tracing.guides import batches_of
from ..tracing.period import PeriodGoal, trace_period
from ..tracing.series import Goal, trace_series
from ..tracing.start import Tracing
from ..weighing.gains import Quantities
from ..weighing.readings import Readings, weigh
from ..weighing.totals import Totals, joined, weigh_period, with_totals

# With only totals wanted, more receivers than this are cheaper with no time axis at all.
_MOST_SERIES_FOR_TOTALS = 128


def goal_of(tracing: Tracing, looseness: float = 1.0) -> Goal:
    """The scene's target, times `looseness`: for the steps if it keeps them, else for totals."""
    model = tracing.model
    return Goal(looseness * model.accuracy.target, model.wants_only_totals)


def read_steps(
    tracing: Tracing, what: str, receivers: Receivers, quantities: Sequence[Quantities], goal: Goal
) -> Iterator[Readings | Totals]:
    """Every case's readings, block by block and span by span, and then every case's totals.

    `what` names the receivers for the progress bar. `quantities` has each case's.
    """
    tracing.progress.begin(f"Tracing {what}", len(receivers))
    coefficients = trace_series(tracing, receivers, goal)
    readings = weigh(coefficients, tracing.model, tracing.tracer, quantities)
    return with_totals(readings, tracing.model, goal.of_totals)


def read_period(
    tracing: Tracing,
    what: str,
    receivers: Receivers,
    quantities: Sequence[Quantities],
    *,
    with_months: bool = False,
    looseness: float = 1.0,
    kinds: NDArray | None = None,
) -> Iterator[Totals]:
    """Every case's totals. With `with_months`, each month is traced for and weighed too.

    Receivers with the same number in `kinds` are mostly alike, which can save paths.
    """
    batches, places = batches_of(receivers, kinds)
    tracing.progress.begin(f"Tracing {what}", len(receivers) * len(quantities))
    for case, wanted in enumerate(quantities):
        blocks = [
            weigh_period(
                block, tracing.model, tracing.tracer, case, wanted, monthly_quantities=with_months
            )
            for block in trace_period(tracing, case, batches, PeriodGoal(with_months, looseness))
        ]
        yield joined(blocks)[places]


def read_for_output(
    tracing: Tracing,
    what: str,
    receivers: Receivers,
    quantities: Sequence[Quantities],
    kinds: NDArray | None = None,
) -> Iterator[Readings | Totals]:
    """As `read_steps` if the output has time series. Else totals alone, by the cheaper route."""
    time_series = tracing.model.output.time_series
    if not time_series and len(receivers) > _MOST_SERIES_FOR_TOTALS:
        return read_period(tracing, what, receivers, quantities, kinds=kinds)
    found = read_steps(tracing, what, receivers, quantities, goal_of(tracing))
    return found if time_series else (each for each in found if isinstance(each, Totals))


class HeldLight(NamedTuple):
    """One case's readings at all the lit steps together, for work that needs them so."""

    irradiance: NDArray  # [lit step, receiver], W/m²
    error: NDArray
    after_response: NDArray  # [lit step, receiver, quantity]
    totals: Totals


def read_and_hold(
    tracing: Tracing, what: str, receivers: Receivers, quantities: Sequence[Quantities], goal: Goal
) -> list[HeldLight]:
    """Each case's light, whole in memory: this is for few receivers."""
    lit = tracing.model.lit_steps
    shape = (len(lit), len(receivers))
    irradiance = np.zeros((len(quantities), *shape), np.float32)
    errors = np.zeros_like(irradiance)
    after_response = [
        np.zeros((*shape, wanted.after_response.shape[1]), np.float32) for wanted in quantities
    ]
    held = []
    for found in read_steps(tracing, what, receivers, quantities, goal):
        case = found.case
        if isinstance(found, Totals):
            held.append(HeldLight(irradiance[case], errors[case], after_response[case], found))
            continue
        place = (np.searchsorted(lit, found.span.lit), found.receivers)
        irradiance[case][place] = found.irradiance
        errors[case][place] = found.error
        after_response[case][place] = found.after_response
    return held

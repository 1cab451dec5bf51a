"""Tracing for totals with no time axis, as maps and whole plants need: each path draws its step."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import standard_error
from ..geometry.receivers import Receivers
from ..optics.bins import fine_bins
from ..weighing.coefficients import PeriodCoefficients
from ..weighing.totals import by_month, period_error, weigh_columns
from .blocks import block_size, in_blocks
from .convergence import Errors, PathCounts, converge, creep
from .draws import DrawTable, draw_table
from .guides import Batch, Guidance, guidance_from, guides_among, trace_guided
from .start import Tracing
from .sums import SUM_BYTES, Sums

REPLICATES = 16
MONTHLY_FACTOR = 3  # times the target: about the root of 12, since a month has a twelfth the paths
_MOST_RECEIVERS = 65_536
_FIRST_PATHS = 16


class PeriodGoal(NamedTuple):
    with_months: bool = False  # whose totals then meet MONTHLY_FACTOR times the goal too
    looseness: float = 1.0  # times the accuracy target, for receivers that have no guides


def _monthly_error(monthly: NDArray) -> NDArray:
    """[receiver]: the RMS error of [receiver, replicate, month] totals, over their RMS."""
    errors = np.linalg.norm(standard_error(monthly, 1), axis=1)
    totals = np.linalg.norm(monthly.mean(axis=1), axis=1)
    return errors / np.maximum(totals, 1e-9)


def _trace_block(
    tracing: Tracing, table: DrawTable, receivers: Receivers, goal: PeriodGoal
) -> PeriodCoefficients:
    model = tracing.model
    tracer = tracing.tracer
    sums = Sums(tracer, table.trace_pass, receivers, REPLICATES)
    broadband = table.spectra.sum(axis=2)

    def errors_with(paths: PathCounts, pending: NDArray) -> Errors:
        sums.extend(paths.scattered, tracing.progress.nudge)
        means = sums.by_receiver(pending)
        errors = period_error(weigh_columns(tracer, means, broadband).astype(float), model)
        if goal.with_months:
            monthly = weigh_columns(tracer, means, by_month(broadband, table.months))
            errors = np.maximum(errors, _monthly_error(monthly) / MONTHLY_FACTOR)
        return Errors(scattered=errors, beam=np.zeros_like(errors))  # one path gathers both

    count = len(receivers)
    most = model.accuracy.max_paths // REPLICATES
    converge(
        errors_with,
        PathCounts(scattered=np.full(count, min(_FIRST_PATHS, most)), beam=np.zeros(count, int)),
        np.full(count, goal.looseness * model.accuracy.target),
        growth=creep,
        most_scattered=most,
        most_beam=0,
    )
    return table.coefficients(sums)


def _trace_guided_block(
    tracing: Tracing, table: DrawTable, receivers: Receivers, guidance: Guidance
) -> PeriodCoefficients:
    """Those that prove unlike the guides are traced again, alone."""
    found, unlike = trace_guided(tracing, table, receivers, guidance)
    if len(unlike):
        alone = _trace_block(tracing, table, receivers[unlike], PeriodGoal())
        on_back_end = tracing.tracer.xp.asarray(unlike)
        found.arriving[on_back_end] = alone.arriving
        found.after_response[on_back_end] = alone.after_response
        found.paths[unlike] = alone.paths
        found.unseen[unlike] = 0
    return found


def _untraced(tracing: Tracing, count: int) -> PeriodCoefficients:
    """No columns, and so totals of 0."""
    nothing = tracing.tracer.xp.zeros((count, REPLICATES, 0, 0), np.float32)
    return PeriodCoefficients(
        arriving=nothing,
        after_response=nothing,
        spectra=np.zeros((0, 0, fine_bins().count)),
        months=np.zeros(0, int),
        paths=np.zeros(count, int),
        unseen=np.zeros(count),
    )


def _blocks(
    tracing: Tracing, table: DrawTable, case: int, batch: Batch, goal: PeriodGoal
) -> Iterator[PeriodCoefficients]:
    receivers = batch.receivers
    guidance = None
    if batch.are_alike:
        guides = guides_among(receivers)
        alone = _trace_block(tracing, table, guides, PeriodGoal())
        guidance = guidance_from(tracing, table, case, guides, alone)

    def trace_block(place: slice) -> PeriodCoefficients:
        if guidance:
            return _trace_guided_block(tracing, table, receivers[place], guidance)
        return _trace_block(tracing, table, receivers[place], goal)

    slots = len(table.trace_pass.slots.kept)
    sums_each = REPLICATES * receivers.channels * slots * table.trace_pass.columns
    # Their float32 means take half as much again.
    size = block_size(tracing.tracer.memory(), 1.5 * SUM_BYTES * sums_each, _MOST_RECEIVERS)
    return in_blocks(trace_block, count=len(receivers), size=size, progress=tracing.progress)


def trace_period(
    tracing: Tracing, case: int, batches: Sequence[Batch], goal: PeriodGoal
) -> Iterator[PeriodCoefficients]:
    """One case's coefficients, a block after another, each total meeting the goal."""
    model = tracing.model
    if not model.lit_hours:  # no light, or instants that have no totals
        yield _untraced(tracing, sum(len(batch.receivers) for batch in batches))
        return
    slots = tracing.slots.scattered
    table = draw_table(model, model.cases[case], slots, tracing.seed, by_month=goal.with_months)
    for batch in batches:
        yield from _blocks(tracing, table, case, batch, goal)

"""Tracing for totals with no time axis, as maps and whole plants need: each path draws its step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import standard_error
from ..geometry.receivers import Receivers
from ..optics.bins import fine_bins
from ..weighing.coefficients import PeriodCoefficients
from ..weighing.totals import by_month, period_error, weigh_columns
from .blocks import block_size, in_blocks
from .convergence import Errors, Growth, PathCounts, climb, converge, creep
from .draws import DrawTable, draw_table
from .guides import (
    FIRST_GUIDED_PATHS,
    Channels,
    Guides,
    Run,
    guides_among,
    spread,
    unseen_error,
    with_one_stream,
)
from .start import Tracing
from .sums import SUM_BYTES, Sums

REPLICATES = 16
MONTHLY_FACTOR = 3  # times the target: about the root of 12, since a month has a twelfth the paths
_MOST_RECEIVERS = 65_536
_FIRST_PATHS = 16
_CLEARLY_LOWER = 0.7  # choosing the lower of two like errors would understate it


def _monthly_error(monthly: NDArray) -> NDArray:
    """[receiver]: the RMS error of [receiver, replicate, month] totals, over their RMS."""
    errors = np.linalg.norm(standard_error(monthly, 1), axis=1)
    totals = np.linalg.norm(monthly.mean(axis=1), axis=1)
    return errors / np.maximum(totals, 1e-9)


def _coefficients(table: DrawTable, sums: Sums) -> PeriodCoefficients:
    arriving = sums.by_receiver()
    has_response = sums.receivers.channels > 1
    return PeriodCoefficients(
        arriving=arriving,
        after_response=sums.by_receiver(after_response=True) if has_response else arriving,
        spectra=table.spectra,
        months=table.months,
        paths=sums.paths * REPLICATES,
    )


def _converge(
    tracing: Tracing,
    sums: Sums,
    errors_of: Callable[[NDArray], NDArray],
    first: int,
    growth: Growth,
) -> None:
    """Extend the sums until the target is met. `errors_of` gives those of the pending receivers."""

    def errors_with(paths: PathCounts, pending: NDArray) -> Errors:
        sums.extend(paths.scattered, tracing.progress.nudge)
        errors = errors_of(pending)
        return Errors(scattered=errors, beam=np.zeros_like(errors))  # one path gathers both

    count = len(sums.receivers)
    most = tracing.model.accuracy.max_paths // REPLICATES
    converge(
        errors_with,
        PathCounts(scattered=np.full(count, min(first, most)), beam=np.zeros(count, int)),
        np.full(count, tracing.model.accuracy.target),
        growth=growth,
        most_scattered=most,
        most_beam=0,
    )


def _trace_block(
    tracing: Tracing, table: DrawTable, receivers: Receivers, with_months: bool = False
) -> PeriodCoefficients:
    tracer = tracing.tracer
    sums = Sums(tracer, table.trace_pass, receivers, REPLICATES)
    broadband = table.spectra.sum(axis=2)

    def errors_of(pending: NDArray) -> NDArray:
        means = sums.by_receiver(pending)
        errors = period_error(weigh_columns(tracer, means, broadband).astype(float), tracing.model)
        if with_months:
            monthly = weigh_columns(tracer, means, by_month(broadband, table.months))
            errors = np.maximum(errors, _monthly_error(monthly) / MONTHLY_FACTOR)
        return errors

    _converge(tracing, sums, errors_of, _FIRST_PATHS, creep)
    return _coefficients(table, sums)


def _trace_guided_block(
    tracing: Tracing, table: DrawTable, receivers: Receivers, guides: Guides
) -> PeriodCoefficients:
    """As `_trace_block`, with the guides' correction wherever it lowers the error."""
    tracer = tracing.tracer
    xp = tracer.xp
    sums = Sums(tracer, table.trace_pass, with_one_stream(receivers, guides.stream), REPLICATES)
    broadband = table.spectra.sum(axis=2)
    is_guided = np.zeros(len(receivers), bool)

    def unseen(chosen: NDArray | slice) -> NDArray:
        errors = unseen_error(sums.paths[chosen] * REPLICATES)
        return spread(errors, receivers.streams[chosen], REPLICATES)

    def errors_of(pending: NDArray) -> NDArray:
        alone = weigh_columns(tracer, sums.by_receiver(pending), broadband).astype(float)
        corrections, own = guides.corrections(sums.paths[pending])
        guided = alone + weigh_columns(tracer, corrections.arriving, broadband)[own]
        guided += unseen(pending) * guided.mean(axis=1, keepdims=True)
        error_alone = period_error(alone, tracing.model)
        error_guided = period_error(guided, tracing.model)
        is_guided[pending] = error_guided < _CLEARLY_LOWER * error_alone
        return np.where(is_guided[pending], error_guided, error_alone)

    _converge(tracing, sums, errors_of, FIRST_GUIDED_PATHS, climb)
    found = _coefficients(table, sums)
    corrections, own = guides.corrections(sums.paths)
    chosen = xp.asarray(is_guided[:, None, None, None], xp.float32)
    arriving = found.arriving + chosen * corrections.arriving[xp.asarray(own)]
    deviations = xp.asarray(unseen(slice(None))[..., None, None], xp.float32)
    arriving += chosen * deviations * arriving.mean(axis=1, keepdims=True)
    after_response = arriving
    if receivers.channels > 1:
        after_response = found.after_response + chosen * corrections.after_response[xp.asarray(own)]
    return replace(found, arriving=arriving, after_response=after_response)


def _guides_of(tracing: Tracing, table: DrawTable, receivers: Receivers) -> Guides:
    chosen = guides_among(receivers)
    with tracing.progress.part(0):
        found = _trace_block(tracing, table, chosen)
    converged = Channels(found.arriving.mean(axis=0), found.after_response.mean(axis=0))
    return Guides(tracing.tracer, table.trace_pass, chosen, converged)


def _untraced(tracing: Tracing, count: int) -> PeriodCoefficients:
    """No columns, and so totals of 0."""
    nothing = tracing.tracer.xp.zeros((count, REPLICATES, 0, 0), np.float32)
    return PeriodCoefficients(
        arriving=nothing,
        after_response=nothing,
        spectra=np.zeros((0, 0, fine_bins().count)),
        months=np.zeros(0, int),
        paths=np.zeros(count, int),
    )


def _blocks(
    tracing: Tracing, table: DrawTable, receivers: Receivers, with_months: bool, are_alike: bool
) -> Iterator[PeriodCoefficients]:
    trace_block = partial(_trace_block, with_months=with_months)
    if are_alike:
        trace_block = partial(_trace_guided_block, guides=_guides_of(tracing, table, receivers))
    slots = len(table.trace_pass.slots.kept)
    sums_each = REPLICATES * receivers.channels * slots * table.trace_pass.columns
    # Their float32 means take half as much again.
    size = block_size(tracing.tracer.memory(), 1.5 * SUM_BYTES * sums_each, _MOST_RECEIVERS)
    return in_blocks(
        lambda place: trace_block(tracing, table, receivers[place]),
        count=len(receivers),
        size=size,
        progress=tracing.progress,
    )


def trace_period(
    tracing: Tracing, case: int, runs: Sequence[Run], *, with_months: bool = False
) -> Iterator[PeriodCoefficients]:
    """One case's coefficients, a block after another, each total meeting the accuracy target.

    With `with_months`, the months' totals meet MONTHLY_FACTOR times the target too.
    """
    model = tracing.model
    if not model.lit_hours:  # no light, or instants that have no totals
        yield _untraced(tracing, sum(len(run.receivers) for run in runs))
        return
    slots = tracing.slots.scattered
    table = draw_table(model, model.cases[case], slots, tracing.seed, by_month=with_months)
    for run in runs:
        yield from _blocks(tracing, table, run.receivers, with_months, run.are_alike)

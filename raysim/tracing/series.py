"""Tracing for a time series: a block of receivers after another, each until it meets its goal.

Scattered light is traced once, on a plan's nodes. The beam is traced at every step. A block is
judged by a probe of its steps while paths are added, and by all of them before it is handed on.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import evenly, mean_along
from ..backends.interface import BackendArray, on_threads
from ..geometry.receivers import Receivers
from ..geometry.world import SCENE_FRAME
from ..model.building import Model
from ..weighing.accuracy import error_tally
from ..weighing.coefficients import Coefficients, Span, Terms
from ..weighing.readings import mean_irradiance, replicate_irradiance, without_negative_light
from .blocks import block_size, in_blocks
from .convergence import PathCounts, converge, leap, leap_in_time, round_up_paths
from .moments import run_length
from .plan import Plan, Resolution
from .probe import (
    PROBE_STEPS,
    beam_is_exact,
    beam_sums,
    interpolation_error,
    node_columns,
    noise_probe,
)
from .start import Tracing
from .sums import SUM_BYTES, Columns, Sums

STEPS_AT_ONCE = 1024
_MOST_RECEIVERS = 64  # in a block: more would make the matrix products no faster
_FLOAT32_BYTES = 4

# Shares of the target. The interpolation seldom uses all of its own, so they may overlap a little.
_NOISE_SHARE = 0.92
_INTERPOLATION_SHARE = 0.6
_DENSER = 0.6  # the spacing of the next plan's sun nodes, which about halves their error or better
_TIGHTER = 0.9  # a goal that was missed is lowered by this much more than the miss

# Paths in all views and replicates, with which a first estimate of the error can be believed.
_FIRST_PATHS = 2048
_FIRST_PATHS_FOR_POINTS = 4096  # a point's steps can hang on a sliver of sunlit ground
_FIRST_PATHS_FOR_FREE_POINTS = 12_288  # one in the open should read GHI, even under a sharp aureole
_FEWEST_PATHS_IN_A_VIEW = 4
_BEAM_SHARE_OF_CAP = 1 / 16  # the beam's paths are traced anew at every step
_MOST_FORCED_BEAM_PATHS = 4096
# Beam paths in all steps and replicates, with which a sliver of shade cannot go unnoticed.
_FIRST_BEAM_PATHS = 16_384
_FIRST_BEAM_RANGE = (2, 128)  # in each

# A longer series is not held in memory. It is judged by a sample, with room for the sample's luck.
_MOST_STEPS_HELD = 20_000
_SAMPLED_STEPS = 8 * STEPS_AT_ONCE
_SAMPLE_MARGIN = 0.95


class Goal(NamedTuple):
    """The relative standard error to reach: that of each total, or else the RMS of the steps."""

    error: float | NDArray  # for all the receivers, or for each
    of_totals: bool = False

    def of(self, chosen: slice | NDArray) -> "Goal":
        """That of some of the receivers."""
        return (
            self if np.isscalar(self.error) else self._replace(error=np.asarray(self.error)[chosen])
        )


@dataclass(frozen=True, eq=False)
class _NodeTrace:
    """Some of a block's receivers, traced on one plan."""

    plan: Plan
    members: NDArray  # which of the block's
    sums: Sums
    beam_paths: NDArray  # [member]
    goals: NDArray  # [member]: for the noise that the probe sees


class _TracedBlock(NamedTuple):
    """The first trace has all the block's receivers. Each later, denser one replaces some."""

    receivers: slice
    traces: list[_NodeTrace]
    columns: list[Columns]  # of each trace

    @property
    def paths(self) -> NDArray:
        """[receiver]: in all replicates of a view."""
        paths = np.zeros(len(self.traces[0].members), int)
        for trace in self.traces:
            paths[trace.members] = trace.sums.paths * trace.sums.replicates
        return paths


def _replicates(model: Model, goal: Goal) -> int:
    """A long series pools many nodes' errors. A short one, or a total, needs more replicates."""
    is_short = len(model.lit_steps) < 2 * PROBE_STEPS
    return 16 if is_short or goal.of_totals else 8


def _first_plan(tracing: Tracing, goal: Goal) -> Plan:
    model = tracing.model
    # The errors of interpolation mostly cancel in a total.
    target = model.accuracy.target * (2 if goal.of_totals else 1)
    implied = Resolution.for_target(target, uneven_sky="perez-all-weather" in model.skies)
    return tracing.plan(tracing.resolution or implied)


def _most_paths(model: Model, replicates: int) -> int:
    return max(model.accuracy.max_paths // replicates, 1)


def _first_paths(receivers: Receivers, goal: Goal) -> int:
    if goal.of_totals or not receivers.are_points:
        return _FIRST_PATHS
    are_free = (receivers.frames == SCENE_FRAME).all()
    return _FIRST_PATHS_FOR_FREE_POINTS if are_free else _FIRST_PATHS_FOR_POINTS


def _first_beam_paths(tracing: Tracing, receivers: Receivers, replicates: int) -> int:
    if beam_is_exact(tracing, receivers):
        return 1
    in_a_replicate = _FIRST_BEAM_PATHS / (max(tracing.model.sunny.sum(), 1) * replicates)
    points = np.clip(in_a_replicate, *_FIRST_BEAM_RANGE)
    return int(round_up_paths(points / run_length(tracing.model)))


def _converged(tracing: Tracing, trace: _NodeTrace, goal: Goal, first_paths: NDArray) -> _NodeTrace:
    sums = trace.sums
    most = _most_paths(tracing.model, sums.replicates)
    paths = converge(
        noise_probe(tracing, trace.plan, sums, goal.of_totals),
        PathCounts(scattered=first_paths, beam=trace.beam_paths),
        trace.goals,
        growth=leap,
        beam_growth=leap_in_time if sums.receivers.are_points else leap,
        most_scattered=most,
        most_beam=1 if beam_is_exact(tracing, sums.receivers) else int(most * _BEAM_SHARE_OF_CAP),
    )
    return replace(trace, beam_paths=paths.beam)


def _trace_nodes(
    tracing: Tracing, plan: Plan, block: Receivers, members: NDArray, goal: Goal
) -> _NodeTrace:
    receivers = block[members]
    replicates = _replicates(tracing.model, goal)
    trace = _NodeTrace(
        plan=plan,
        members=members,
        sums=Sums(tracing.tracer, tracing.scattered_pass(plan), receivers, replicates),
        beam_paths=np.full(len(members), _first_beam_paths(tracing, receivers, replicates)),
        goals=np.full(len(members), _NOISE_SHARE * goal.of(members).error),
    )
    sun_counts = plan.trace_pass.views.sun_count
    views = np.count_nonzero(sun_counts) or len(sun_counts)  # those of the sky alone come on top
    in_a_view = _first_paths(receivers, goal) / (views * replicates)
    first_paths = round_up_paths(np.full(len(members), max(in_a_view, _FEWEST_PATHS_IN_A_VIEW)))
    first_paths = np.minimum(first_paths, _most_paths(tracing.model, replicates))
    return _converged(tracing, trace, goal, first_paths)


def _refined_traces(tracing: Tracing, block: Receivers, goal: Goal) -> list[_NodeTrace]:
    """The block traced, and then on ever denser sun nodes those receivers that need them."""
    plan = _first_plan(tracing, goal)
    traces = [_trace_nodes(tracing, plan, block, np.arange(len(block)), goal)]
    while not goal.of_totals:
        last = traces[-1]
        errors = interpolation_error(tracing, last.plan, last.sums)
        too_coarse = last.members[errors > _INTERPOLATION_SHARE * goal.of(last.members).error]
        if not len(too_coarse):
            break
        denser = replace(last.plan.resolution, sun=last.plan.resolution.sun * _DENSER)
        traces.append(_trace_nodes(tracing, tracing.plan(denser), block, too_coarse, goal))
    return traces


def _tightened(tracing: Tracing, trace: _NodeTrace, goal: Goal, excess: NDArray) -> _NodeTrace:
    """The trace with more paths wherever the whole series has `excess` > 1 times its goal.

    The scattered paths are added to the trace's own sums, which the result shares.
    """
    sums = trace.sums
    missed = excess > 1
    before = sums.paths + trace.beam_paths
    goals = trace.goals.copy()
    goals[missed] *= _TIGHTER / excess[missed]
    trace = _converged(tracing, replace(trace, goals=goals), goal, sums.paths)

    # Where the probe cannot see the noisy steps at all, it asks for nothing: add paths anyway.
    unmoved = missed & (sums.paths + trace.beam_paths == before)
    most = _most_paths(tracing.model, sums.replicates)
    sums.extend(np.where(unmoved, np.minimum(round_up_paths(sums.paths + 1), most), sums.paths))
    if beam_is_exact(tracing, sums.receivers):
        return trace
    doubled = np.minimum(2 * trace.beam_paths, _MOST_FORCED_BEAM_PATHS)
    return replace(trace, beam_paths=np.where(unmoved, doubled, trace.beam_paths))


def _all_tightened(
    tracing: Tracing, traces: list[_NodeTrace], goal: Goal, excess: NDArray
) -> list[_NodeTrace]:
    """Each receiver is tightened in the last trace that has it, which is the one that counts."""
    excess = excess.copy()
    tightened = []
    for trace in reversed(traces):
        tightened.append(_tightened(tracing, trace, goal, excess[trace.members]))
        excess[trace.members] = 0
    return tightened[::-1]


def _terms_of_trace(
    tracing: Tracing, trace: _NodeTrace, scattered: Columns, steps: NDArray
) -> dict[str, Terms]:
    """By sky model. This is where the beam is traced."""
    stencil = tracing.stencil(trace.plan, steps)
    direct_sums = beam_sums(tracing, stencil, trace.sums.receivers, trace.sums.replicates)
    beam = Columns(None, None)
    if direct_sums is not None:
        direct_sums.extend(trace.beam_paths)
        beam = direct_sums.by_column()

    def mean_of(replicates: BackendArray, sky_model: str) -> BackendArray:
        circumsolar = tracing.model.skies[sky_model].sky.circumsolar[steps]
        mean = mean_along(replicates, 2, stencil.xp)
        return without_negative_light(stencil.xp, mean, tracing.slots, circumsolar).transpose(
            0, 2, 1
        )

    terms = {}
    for sky_model in tracing.model.skies:
        replicates = stencil.terms(sky_model, scattered.arriving, beam.arriving)
        arriving = mean_of(replicates, sky_model)
        after_response = arriving
        if scattered.after_response is not None:
            responded = stencil.terms(sky_model, scattered.after_response, beam.after_response)
            after_response = mean_of(responded, sky_model)
        terms[sky_model] = Terms(replicates, arriving, after_response)
    return terms


def _coefficients(tracing: Tracing, block: _TracedBlock, span: Span) -> Coefficients:
    terms: dict[str, Terms] = {}
    if len(span.lit):
        terms = _terms_of_trace(tracing, block.traces[0], block.columns[0], span.lit)
        for trace, columns in zip(block.traces[1:], block.columns[1:], strict=True):
            members = tracing.tracer.xp.asarray(trace.members)
            for sky_model, denser in _terms_of_trace(tracing, trace, columns, span.lit).items():
                terms[sky_model].replicates[..., members] = denser.replicates
                terms[sky_model].arriving[:, members] = denser.arriving
                terms[sky_model].after_response[:, members] = denser.after_response
    return Coefficients(
        receivers=block.receivers,
        span=span,
        slots=tracing.slots,
        terms=terms,
        replicates=block.traces[0].sums.replicates,
        paths=block.paths,
    )


def _over_spans(
    tracing: Tracing, block: _TracedBlock, spans: Sequence[Span]
) -> Iterator[Coefficients]:
    found = on_threads(tracing.tracer, lambda span: _coefficients(tracing, block, span), spans)
    for done, coefficients in enumerate(found, start=1):
        tracing.progress.nudge(done / len(spans))
        yield coefficients


def _worst_errors(tracing: Tracing, series: Sequence[Coefficients], goal: Goal) -> NDArray:
    """[receiver]: the worst case's error over these spans, weighed in broadband."""
    model = tracing.model
    to_host = tracing.tracer.to_host

    def errors_of(case: int) -> NDArray:
        tally = error_tally(len(series[0].paths), goal.of_totals)
        for coefficients in series:
            steps = coefficients.span.lit
            if len(steps):
                terms = coefficients.terms[model.cases[case].light.sky_model]
                gains = tracing.broadband_gains(case, steps)
                irradiance = to_host(mean_irradiance(terms.arriving, gains))
                replicates = to_host(replicate_irradiance(terms.replicates, gains))
                tally.add(irradiance, replicates, model.hours[steps])
        return tally.relative

    by_case = on_threads(tracing.tracer, errors_of, range(len(model.cases)))
    return np.max(list(by_case), axis=0)


def _spans(model: Model) -> list[Span]:
    """All of time, in runs of STEPS_AT_ONCE steps."""
    length = len(model.hours)
    starts = range(0, length, STEPS_AT_ONCE)
    lit = np.split(model.lit_steps, np.searchsorted(model.lit_steps, starts[1:]))
    return [
        Span(slice(start, min(start + STEPS_AT_ONCE, length)), steps)
        for start, steps in zip(starts, lit, strict=True)
    ]


def lit_spans(model: Model) -> list[NDArray]:
    """The lit steps, span by span. A light keeps the spectra of these very runs."""
    return [span.lit for span in _spans(model) if len(span.lit)]


def _sampled_spans(model: Model) -> list[Span]:
    sample = model.lit_steps[evenly(len(model.lit_steps), _SAMPLED_STEPS)]
    runs = np.split(sample, range(STEPS_AT_ONCE, len(sample), STEPS_AT_ONCE))
    return [Span(slice(run[0], run[-1] + 1), run) for run in runs]


def _trace_block(
    tracing: Tracing, receivers: Receivers, place: slice, goal: Goal
) -> Iterator[Coefficients]:
    """The block's coefficients, span by span. No more scattered paths are traced once this returns.

    It ends when every receiver has met its goal on the judged steps, or has reached the cap. Each
    round adds paths to those that have not, so it does end.
    """
    model = tracing.model
    is_held = len(model.lit_steps) <= _MOST_STEPS_HELD
    judged_spans = _spans(model) if is_held else _sampled_spans(model)
    allowed = goal.error if is_held else _SAMPLE_MARGIN * goal.error
    traces = _refined_traces(tracing, receivers[place], goal)
    while True:
        # Take the traces to the judged steps.
        columns = [
            node_columns(tracing, trace.plan, trace.sums, goal.of_totals) for trace in traces
        ]
        block = _TracedBlock(place, traces, columns)
        judged = list(_over_spans(tracing, block, judged_spans))
        # Judge them.
        excess = _worst_errors(tracing, judged, goal) / allowed
        at_cap = block.paths + traces[0].sums.replicates > model.accuracy.max_paths
        excess[at_cap] = 0
        if not (excess > 1).any():
            return iter(judged) if is_held else _over_spans(tracing, block, _spans(model))
        # Add paths where the probe promised too much.
        del judged
        traces = _all_tightened(tracing, traces, goal, excess)


def _block_size(tracing: Tracing, receivers: Receivers, goal: Goal) -> int:
    """So that a block's sums fit the back end's memory, and its judged terms half of that."""
    model = tracing.model
    trace_pass = _first_plan(tracing, goal).trace_pass
    replicates = _replicates(model, goal)
    columns = max(trace_pass.columns, STEPS_AT_ONCE)
    sums = replicates * receivers.channels * len(trace_pass.slots.kept) * columns

    steps = len(model.lit_steps) if len(model.lit_steps) <= _MOST_STEPS_HELD else _SAMPLED_STEPS
    layers = replicates + receivers.channels  # the replicates, and each channel's mean
    terms = len(model.skies) * steps * tracing.slots.sky_terms.stop * layers
    bytes_each = max(SUM_BYTES * sums, 2 * _FLOAT32_BYTES * terms)
    return block_size(tracing.tracer.memory(), bytes_each, _MOST_RECEIVERS)


def _in_the_dark(tracing: Tracing, receivers: Receivers, goal: Goal) -> Iterator[Coefficients]:
    """With no light at any step, there is nothing to trace."""
    replicates = _replicates(tracing.model, goal)
    for span in _spans(tracing.model):
        yield Coefficients(
            receivers=slice(0, len(receivers)),
            span=span,
            slots=tracing.slots,
            terms={},
            replicates=replicates,
            paths=np.full(len(receivers), replicates),
        )


def trace_series(tracing: Tracing, receivers: Receivers, goal: Goal) -> Iterator[Coefficients]:
    """The receivers' coefficients: for each block in turn every span in turn, each just once."""
    if not len(tracing.model.lit_steps):
        yield from _in_the_dark(tracing, receivers, goal)
        return
    yield from itertools.chain.from_iterable(
        in_blocks(
            lambda place: _trace_block(tracing, receivers, place, goal.of(place)),
            count=len(receivers),
            size=_block_size(tracing, receivers, goal),
            progress=tracing.progress,
        )
    )

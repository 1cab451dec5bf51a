"""Time series: trace a block of receivers until its error is met, then weigh it through
all time."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .accuracy import DIM, ErrorTally, more_paths, standard_error, total_error
from .nodes import Interpolator
from .pilot import evenly
from .plan import SUN_NEIGHBOURS, Plan, Resolution, homogeneous_weights, make_plan, sun_importance
from .setup import Setup, Totals, block_size, in_blocks
from .sums import Sums, round_up_paths
from .threads import in_order
from .tracer import Block
from .weighing import NO_QUANTITIES, Quantities, Readings, Stretch

STEPS_AT_ONCE = 1024
_PROBE_STEPS = 640
_MOST_RECEIVERS = 64
_STEPS_KEPT = 40_000  # the light of this many steps is kept for the next block, not made again
# Shares of the target. Their squares add up to about 1.
_NOISE_SHARE, _INTERPOLATION_SHARE = 0.92, 0.6
_BEAM_SHARE = 0.5
_COARSE_TO_FINE = 2.0  # the error of interpolation halves, or better, with twice the nodes


class Piece(NamedTuple):
    """The readings of some receivers at the lit steps of one run of time."""

    case: int
    span: slice  # of all steps
    steps: NDArray  # the lit ones within it
    receivers: slice
    readings: Readings
    error: NDArray  # [step, receiver]


Sink = Callable[[Piece], None]


@dataclass(eq=False)
class _Trace:
    plan: Plan
    block: Block
    members: NDArray  # which of the whole block's receivers these are
    sums: Sums
    beam_paths: NDArray  # points on each receiver, for each step and replicate
    goals: NDArray


class SeriesTracer:
    """Holds the plans and the light of one setup, for any number of groups of receivers."""

    def __init__(self, setup: Setup, totals_only: bool) -> None:
        self.setup, self.totals_only = setup, totals_only
        self._plans: dict[Resolution, Plan] = {}
        self._kept: dict[tuple, Stretch] = {}
        few_steps = len(setup.lit_steps) < 2 * _PROBE_STEPS
        # A long series pools many nodes' errors. A short one or a total needs more replicates.
        self.replicates = 16 if few_steps or totals_only else 8

    def _plan(self, resolution: Resolution) -> Plan:
        if resolution not in self._plans:
            setup, sunny = self.setup, self.setup.sunny_steps
            suns, poses = setup.cases[0].light.sun[sunny], setup.poses
            importance = sun_importance(setup.cases[0].light)[sunny]
            band = any(case.light.sky_model == "perez" for case in setup.cases)
            self._plans[resolution] = make_plan(
                suns,
                importance,
                poses[sunny],
                poses[setup.lit_steps],
                resolution,
                setup.slots,
                setup.seed,
                band,
            )
        return self._plans[resolution]

    def _stretch(self, plan: Plan, case: int, name: object, steps: NDArray) -> Stretch:
        setup = self.setup
        stretch = self._kept.get((plan, case, name)) or Stretch(
            setup.tracer.xp,
            setup.cases[case],
            steps,
            setup.poses,
            plan,
            setup.scenery.signatures,
            setup.direct_slots,
        )
        if (
            name == "probe"
            or len(setup.cases) * len(setup.lit_steps) * len(self._plans) <= _STEPS_KEPT
        ):
            self._kept[plan, case, name] = stretch
        return stretch

    def _beam(self, stretch: Stretch, block: Block, paths: NDArray) -> Any | None:
        if not len(stretch.sunny):
            return None
        sums = Sums(
            self.setup.tracer,
            stretch.beam_job,
            block,
            1 if block.receivers.are_points else self.replicates,
        )
        sums.extend(paths)
        return sums.coefficients()

    def _relative(self, spread: NDArray, values: NDArray, steps: NDArray) -> NDArray:
        """The error that counts, of some part `spread` [step, replicate, receiver] of `values`."""
        if self.totals_only:
            hours = np.nan_to_num(self.setup.hours[steps], nan=1.0)
            part = np.tensordot(hours, spread, 1)
            return total_error(part - part.mean(axis=0) + hours @ values, hours.sum())
        tally = ErrorTally(values.shape[1])
        tally.add(values, standard_error(spread, 1))
        return tally.rms

    def _probes(self, plan: Plan) -> list[Stretch]:
        lit = self.setup.lit_steps
        steps = lit[evenly(len(lit), _PROBE_STEPS)]
        return [
            self._stretch(plan, case, "probe", steps) for case in evenly(len(self.setup.cases), 3)
        ]

    def _probe_errors(self, trace: _Trace, chosen: NDArray, beams: list[Sums | None]) -> NDArray:
        """[beam or scattered, chosen receiver]: the worst relative errors among the
        probed cases."""
        scattered, errors = trace.sums.coefficients(chosen, trace.plan.column_scales), []
        for stretch, beam in zip(self._probes(trace.plan), beams, strict=True):
            terms = stretch.terms(scattered, beam and beam.coefficients(chosen))[
                :, :, : self.replicates
            ]
            gains, direct = (
                stretch.gains(NO_QUANTITIES).parts[:, None, :, 0],
                len(stretch.direct.kept),
            )
            flat = terms.reshape(*terms.shape[:2], -1)
            parts = [
                self.setup.tracer.to_host(gains[..., some] @ flat[:, some]).reshape(
                    len(flat), self.replicates, -1
                )
                for some in (slice(direct), slice(direct, None))
            ]
            values = (parts[0] + parts[1]).mean(axis=1)
            errors.append([self._relative(part, values, stretch.steps) for part in parts])
        return np.max(errors, axis=0)

    def _converge(self, trace: _Trace, first_paths: int) -> None:
        setup, block = self.setup, trace.block
        most = max(setup.max_paths // self.replicates, 1)
        replicates = 1 if block.receivers.are_points else self.replicates
        beams = [
            Sums(setup.tracer, p.beam_job, block, replicates) if len(p.sunny) else None
            for p in self._probes(trace.plan)
        ]
        paths, chosen = np.maximum(trace.sums.paths, min(first_paths, most)), np.arange(len(block))
        while len(chosen):
            trace.sums.extend(paths, setup.progress.nudge)
            for beam in filter(None, beams):
                beam.extend(trace.beam_paths)
            of_beam, of_rest = self._probe_errors(trace, chosen, beams)
            goals = trace.goals[chosen]
            missed = np.hypot(of_beam, of_rest) > goals
            beam_goals = np.sqrt(np.maximum(goals**2 - of_rest**2, (_BEAM_SHARE * goals) ** 2))
            rest_goals = np.sqrt(goals**2 - np.minimum(of_beam, beam_goals) ** 2 + 1e-30)
            before = paths + trace.beam_paths
            paths[chosen] = more_paths(paths[chosen], of_rest * missed, rest_goals, most)
            if replicates > 1:
                trace.beam_paths[chosen] = more_paths(
                    trace.beam_paths[chosen], of_beam * missed, beam_goals, most // 16
                )
            chosen = np.flatnonzero(paths + trace.beam_paths > before)

    def _interpolation_error(self, trace: _Trace) -> NDArray:
        """Predict the later half of the sun nodes from the rest, and see what noise
        cannot explain."""
        plan, probe = trace.plan, self._probes(trace.plan)[-1]
        if plan.sun_nodes is None or plan.sun_nodes.neighbours == 1 or not len(probe.sunny):
            return np.zeros(len(trace.block))
        to_host, nodes = self.setup.tracer.to_host, plan.sun_nodes.nodes
        coefficients = trace.sums.coefficients(column_scales=plan.column_scales)
        parts, *_ = probe.weigh(
            probe.terms(coefficients, self._beam(probe, trace.block, trace.beam_paths * 0 + 1)),
            self.replicates,
            NO_QUANTITIES,
        )
        values, direct = to_host(parts)[probe.sunny, :, 0], len(probe.direct.kept)
        gains = to_host(probe.gains(NO_QUANTITIES).parts)[
            probe.sunny, direct : direct + coefficients.shape[1], 0
        ]

        coarse = len(nodes) // 2
        near, weights = homogeneous_weights(Interpolator(nodes[:coarse], SUN_NEIGHBOURS), nodes)
        at_nodes = to_host(coefficients[plan.first_sun_column :, :, : self.replicates])
        misses = at_nodes - sum(
            at_nodes[near[:, k]] * weights[:, k, None, None, None].astype(np.float32)
            for k in range(SUN_NEIGHBOURS)
        )
        nearest = plan.sun_weights(
            probe.case.light.sun[probe.steps[probe.sunny]], probe.poses[probe.sunny]
        )[0][:, 0]
        misses = (
            np.einsum("ts,tslr->tlr", gains, misses[nearest]) / np.maximum(values, DIM)[:, None]
        )
        excess = (misses.mean(axis=1) ** 2 - standard_error(misses, 1) ** 2) * (values > DIM)
        surely = excess.mean(axis=0) - 2 * excess.std(axis=0) / np.sqrt(
            min(len(nodes), len(excess))
        )
        return np.sqrt(np.maximum(surely, 0) * 2) / _COARSE_TO_FINE

    def _terms(
        self, traces: list[_Trace], coefficients: list[Any], first: Stretch, case: int, span: slice
    ) -> Any:
        terms = first.terms(
            coefficients[0], self._beam(first, traces[0].block, traces[0].beam_paths)
        )
        for trace, scattered in zip(traces[1:], coefficients[1:], strict=True):
            finer = self._stretch(trace.plan, case, span.start, first.steps)
            beam = self._beam(finer, trace.block, trace.beam_paths)
            terms[..., self.setup.tracer.xp.asarray(trace.members)] = finer.terms(scattered, beam)
        return terms

    def _weigh(
        self, traces: list[_Trace], place: slice, quantities: list[Quantities], sink: Sink
    ) -> list[Totals]:
        """The first trace has every receiver of the block. Each later one replaces some."""
        setup, count = self.setup, len(traces[0].block)
        coefficients = [
            trace.sums.coefficients(column_scales=trace.plan.column_scales) for trace in traces
        ]
        totals = [Totals.zeros(count, self.replicates, wanted) for wanted in quantities]
        tallies = [ErrorTally(count) for _ in quantities]
        by_month = np.zeros((len(quantities), 12, self.replicates, count))

        def pieces(span: slice) -> list[Piece]:
            lit = setup.lit_steps
            steps = lit[np.searchsorted(lit, span.start) : np.searchsorted(lit, span.stop)]
            found, terms, shared = [], None, None
            for case, wanted in enumerate(quantities):
                readings = Readings.none(count, self.replicates, wanted)
                if len(steps):
                    stretch = self._stretch(traces[0].plan, case, span.start, steps)
                    if stretch.case.light is not shared:  # cases that differ in colour share these
                        shared, terms = (
                            stretch.case.light,
                            self._terms(traces, coefficients, stretch, case, span),
                        )
                    readings = Readings(
                        *map(setup.tracer.to_host, stretch.weigh(terms, self.replicates, wanted))
                    )
                found.append(
                    Piece(
                        case, span, steps, place, readings, standard_error(readings.replicates, 1)
                    )
                )
            return found

        length = len(setup.hours)
        spans = (
            slice(start, min(start + STEPS_AT_ONCE, length))
            for start in range(0, length, STEPS_AT_ONCE)
        )
        for piece in itertools.chain.from_iterable(in_order(pieces, spans, setup.tracer.threads)):
            tallies[piece.case].add(piece.readings.parts[..., 0], piece.error)
            totals[piece.case].add(
                piece.readings, setup.hours[piece.steps], setup.months[piece.steps]
            )
            in_month = setup.hours[piece.steps] * (
                setup.months[piece.steps] == np.arange(12)[:, None]
            )
            by_month[piece.case] += np.tensordot(
                in_month.astype(np.float32), piece.readings.replicates, 1
            )
            sink(piece)
            setup.progress.nudge(piece.span.stop / length)
        lit_hours = float(np.nansum(setup.hours[setup.lit_steps]))
        for total, tally, months in zip(totals, tallies, by_month, strict=True):
            total.replicates[:], total.monthly_error[:] = (
                months.sum(axis=0).T,
                standard_error(months, 1).T,
            )
            by_total = self.totals_only and lit_hours > 0
            total.achieved[:] = (
                total_error(total.replicates.T, lit_hours) if by_total else tally.rms
            )
            for trace in traces:
                total.paths[trace.members] = trace.sums.paths * self.replicates
        return totals

    def _first_paths(self, plan: Plan, block: Block) -> int:
        """Enough that a first estimate of the error can be believed."""
        in_all = 4096 if block.receivers.are_points and not self.totals_only else 2048
        return int(
            round_up_paths(
                np.array(max(in_all / (len(plan.trace_pass.views.pose) * self.replicates), 8))
            )
        )

    def _converged_traces(self, plan: Plan, block: Block, target: float) -> list[_Trace]:
        """Trace the block, then on ever denser sun nodes those receivers that need them."""
        traces, members = [], np.arange(len(block))
        while len(members):
            some = block[members]
            sums = Sums(self.setup.tracer, plan.trace_pass, some, self.replicates)
            beam_paths = np.full(len(some), 1 if some.receivers.are_points else 2)
            traces.append(
                _Trace(
                    plan, some, members, sums, beam_paths, np.full(len(some), _NOISE_SHARE * target)
                )
            )
            if not len(self.setup.lit_steps):
                sums.paths[:] = 1
                break
            self._converge(traces[-1], self._first_paths(plan, some))
            if self.totals_only:
                break
            members = members[self._interpolation_error(traces[-1]) > _INTERPOLATION_SHARE * target]
            plan = (
                self._plan(replace(plan.resolution, sun=plan.resolution.sun * 0.6))
                if len(members)
                else plan
            )
        return traces

    def _tighten(self, trace: _Trace, excess: NDArray) -> None:
        """Add paths where the whole series has `excess` times the error that the probes
        promised."""
        missed, before = excess > 1, trace.sums.paths + trace.beam_paths
        trace.goals[missed] *= 0.9 / excess[missed]
        self._converge(trace, 1)
        stuck = missed & (trace.sums.paths + trace.beam_paths == before)
        most = self.setup.max_paths // self.replicates
        trace.sums.extend(
            np.where(
                stuck, np.minimum(round_up_paths(trace.sums.paths + 1), most), trace.sums.paths
            )
        )
        if not trace.block.receivers.are_points:
            trace.beam_paths[stuck] = np.minimum(2 * trace.beam_paths[stuck], 4096)

    def _trace_block(
        self,
        plan: Plan,
        block: Block,
        place: slice,
        target: float,
        quantities: list[Quantities],
        sink: Sink,
    ) -> list[Totals]:
        traces = self._converged_traces(plan, block, target)
        while True:
            totals = self._weigh(traces, place, quantities, sink)
            excess = np.max([total.achieved for total in totals], axis=0) / target
            excess[totals[0].paths + self.replicates > self.setup.max_paths] = 0
            if not (excess > 1).any():
                return totals
            for trace in reversed(traces):
                self._tighten(trace, excess[trace.members])
                excess[trace.members] = 0

    def trace(
        self, block: Block, quantities: list[Quantities], sink: Sink, target: float | None = None
    ) -> list[Totals]:
        """Hand every reading to `sink`, some of them twice, and return each case's totals."""
        setup, target = self.setup, target or self.setup.target
        plan = self._plan(
            setup.resolution
            or Resolution.for_target(
                setup.target * (2 if self.totals_only else 1), setup.uneven_sky
            )
        )
        slots, columns = (
            len(plan.trace_pass.slots.kept),
            max(plan.trace_pass.columns, STEPS_AT_ONCE),
        )
        size = block_size(
            setup, 8 * self.replicates * block.channels * slots * columns, _MOST_RECEIVERS
        )
        totals = in_blocks(
            setup,
            len(block),
            size,
            lambda some: self._trace_block(plan, block[some], some, target, quantities, sink),
        )
        return [Totals.joined(parts) for parts in zip(*totals, strict=True)]

"""Judging a trace by a few hundred of its steps: its noise, and its interpolation."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import evenly, mean_along, standard_error
from ..backends.interface import BackendArray
from ..geometry.receivers import Receivers
from ..weighing.accuracy import DIM, error_tally
from ..weighing.readings import mean_irradiance, replicate_irradiance, without_negative_light
from .convergence import Errors, PathCounts
from .moving_beam import MovingBeam
from .nodes import Interpolator
from .plan import SUN_NEIGHBOURS, Plan, sun_points, sun_weights
from .start import Tracing
from .stencil import Stencil
from .sums import Columns, Sums

PROBE_STEPS = 640
_PROBED_CASES = 3
_SURE = 2  # standard errors by which a miss must exceed the noise before it counts
_COARSE_TO_FINE = 2.0  # the error of interpolation halves, or better, with twice the nodes


def _probe_stencil(tracing: Tracing, plan: Plan) -> Stencil:
    lit = tracing.model.lit_steps
    return tracing.stencil(plan, lit[evenly(len(lit), PROBE_STEPS)], always_keep=True)


def _probed_cases(tracing: Tracing) -> list[int]:
    return evenly(len(tracing.model.cases), _PROBED_CASES).tolist()


def node_columns(
    tracing: Tracing, plan: Plan, sums: Sums, of_totals: bool, chosen: NDArray | None = None
) -> Columns:
    """The means of a plan's sums, fitted across its sun nodes. A total gains nothing by that."""
    columns = sums.by_column(chosen, plan.column_scales)
    fit = None if of_totals else tracing.fit(plan)
    if fit is not None:
        suns = slice(plan.first_sun_column, None)
        fit.apply(*(None if channel is None else channel[suns] for channel in columns))
    return columns


def beam_is_exact(tracing: Tracing, receivers: Receivers) -> bool:
    """A point sees a still sun or does not, so its beam has no noise and needs no replicates."""
    return not tracing.has_straight_sun or (receivers.are_points and not tracing.model.sun_moves)


def beam_sums(
    tracing: Tracing, stencil: Stencil, receivers: Receivers, replicates: int
) -> Sums | MovingBeam | None:
    """Empty sums for the direct pass at the stencil's steps, or None if it would find no light."""
    trace_pass = stencil.beam_pass
    if trace_pass is None or not tracing.has_straight_sun:
        return None
    if tracing.model.sun_moves:
        return MovingBeam(tracing, trace_pass, stencil.steps[stencil.sunny], receivers, replicates)
    is_exact = beam_is_exact(tracing, receivers)
    return Sums(tracing.tracer, trace_pass, receivers, 1 if is_exact else replicates)


def _case_errors(
    tracing: Tracing, case: int, steps: NDArray, terms: BackendArray, of_totals: bool
) -> Errors:
    """One case's relative errors, from its [step, term, replicate, receiver] terms."""
    gains = tracing.broadband_gains(case, steps)

    def light_of(some: slice) -> NDArray:
        return tracing.tracer.to_host(replicate_irradiance(terms[:, some], gains[:, some]))

    direct_terms = tracing.slots.direct_terms
    direct = light_of(direct_terms)
    scattered = light_of(slice(direct_terms.stop, None))
    irradiance = mean_along(direct + scattered, 1)

    def error_from(part: NDArray) -> NDArray:
        tally = error_tally(irradiance.shape[1], of_totals)
        tally.add(irradiance, part, tracing.model.hours[steps])
        return tally.relative

    return Errors(scattered=error_from(scattered), beam=error_from(direct))


def noise_probe(
    tracing: Tracing, plan: Plan, sums: Sums, of_totals: bool
) -> Callable[[PathCounts, NDArray], Errors]:
    """What `converge` needs: it extends `sums`, and returns the worst errors of a few cases."""
    stencil = _probe_stencil(tracing, plan)
    direct_sums = beam_sums(tracing, stencil, sums.receivers, sums.replicates)

    def errors_with(paths: PathCounts, pending: NDArray) -> Errors:
        sums.extend(paths.scattered, tracing.progress.nudge)
        scattered = node_columns(tracing, plan, sums, of_totals, pending).arriving
        beam = None
        if direct_sums is not None:
            direct_sums.extend(paths.beam)
            beam = direct_sums.by_column(pending).arriving
        terms = {name: stencil.terms(name, scattered, beam) for name in tracing.model.skies}
        errors = []
        for case in _probed_cases(tracing):
            own_terms = terms[tracing.model.cases[case].light.sky_model]
            errors.append(_case_errors(tracing, case, stencil.steps, own_terms, of_totals))
        return Errors(*np.max(errors, axis=0))

    return errors_with


def _rough_irradiance(
    tracing: Tracing, stencil: Stencil, sums: Sums, scattered: BackendArray, case: int
) -> NDArray:
    """[step, receiver] W/m² with a single path for the beam: enough to divide an error by."""
    direct_sums = beam_sums(tracing, stencil, sums.receivers, sums.replicates)
    beam = None
    if direct_sums is not None:
        direct_sums.extend(np.ones(len(sums.receivers), int))
        beam = direct_sums.by_column().arriving
    light = tracing.model.cases[case].light
    terms = stencil.terms(light.sky_model, scattered, beam)
    arriving = without_negative_light(
        stencil.xp,
        mean_along(terms, 2, stencil.xp),
        tracing.slots,
        light.sky.circumsolar[stencil.steps],
    )
    gains = tracing.broadband_gains(case, stencil.steps)
    return tracing.tracer.to_host(mean_irradiance(arriving.transpose(0, 2, 1), gains))


def _misses_of_half(nodes: NDArray, at_nodes: NDArray) -> NDArray:
    """What is traced at each node, less what the first half of the nodes predict there.

    Both `at_nodes` and the result are [node, slot, replicate, receiver]. The first half predict
    themselves, and so miss nothing.
    """
    first_half = Interpolator(nodes[: len(nodes) // 2], SUN_NEIGHBOURS)
    near, weights = sun_weights(first_half, nodes)
    predicted = np.zeros_like(at_nodes)
    for neighbour in range(SUN_NEIGHBOURS):
        weight = weights[:, neighbour, None, None, None].astype(np.float32)
        predicted += at_nodes[near[:, neighbour]] * weight
    return at_nodes - predicted


def interpolation_error(tracing: Tracing, plan: Plan, sums: Sums) -> NDArray:
    """[receiver]: the RMS relative error that comes from interpolating the sun, by a hold-out test.

    The later half of the sun nodes are predicted from the rest. What the noise of the paths cannot
    explain of the misses is the error of half the nodes, and is scaled down to that of all.
    """
    stencil = _probe_stencil(tracing, plan)
    if plan.sun_nodes is None or plan.sun_nodes.neighbours == 1 or not len(stencil.sunny):
        return np.zeros(len(sums.receivers))
    to_host = tracing.tracer.to_host
    nodes = plan.sun_nodes.nodes
    case = _probed_cases(tracing)[-1]
    scattered = sums.by_column(column_scales=plan.column_scales).arriving
    irradiance = _rough_irradiance(tracing, stencil, sums, scattered, case)[stencil.sunny]

    # Each sunny step takes the miss at its nearest node, as a share of its own reading.
    at_nodes = _misses_of_half(
        nodes, np.ascontiguousarray(to_host(scattered[plan.first_sun_column :]))
    )
    points = sun_points(tracing.model, stencil.steps[stencil.sunny])
    nearest = plan.sun_nodes.nearest(points)
    all_gains = to_host(tracing.broadband_gains(case, stencil.steps))
    gains = all_gains[stencil.sunny, tracing.slots.sun_terms]
    in_watts = np.einsum("ts,tskr->tkr", gains, at_nodes[nearest])  # [step, replicate, receiver]
    misses = in_watts / np.maximum(irradiance, DIM)[:, None]

    # The square of a noisy mean is too high by its variance, so take that off.
    squares = mean_along(misses, 1) ** 2 - standard_error(misses, 1) ** 2
    squares = np.where(irradiance > DIM, squares, 0)
    # Steps that share a node share its miss, so there are no more independent ones than nodes.
    independent = min(len(nodes), len(squares))
    surely = squares.mean(axis=0) - _SURE * squares.std(axis=0) / np.sqrt(independent)
    # Half of the steps are nearest to a node that predicted itself, which halves the mean square.
    return np.sqrt(2 * np.maximum(surely, 0)) / _COARSE_TO_FINE

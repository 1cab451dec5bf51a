"""The mean light of many modules at every step, from pools of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry.receivers import Receivers
from ..tracing.probe import PROBE_STEPS
from ..tracing.series import Goal, trace_series
from ..tracing.start import Tracing
from ..weighing.gains import Quantities
from ..weighing.readings import weigh
from ..weighing.totals import Totals, with_totals

# The goals of the pools, as shares of the target.
_SHORT_SERIES = 0.5  # its total cannot average out the errors of many steps, and it is cheap
_FOR_TOTALS = 0.25  # the plant's total is a headline, which layouts are ranked by
_MOST_LOOSENESS = 2.5  # for a pool with few of the modules


class PooledLight(NamedTuple):
    """One case's."""

    values: NDArray  # [lit step, pool, quantity]: the W/m² that arrive, then what was asked for
    repeats: NDArray  # [lit step, pool, repeat]: independent estimates of the W/m² that arrive
    totals: Totals  # whose achieved errors are scaled to compare with the scene's target


def read_pools(
    tracing: Tracing,
    what: str,
    pools: Receivers,
    shares: NDArray,
    quantities: Sequence[Quantities],
    closeness: float = 1.0,
) -> list[PooledLight]:
    """Each case's light on pools that hold these shares of the plant's modules.

    `closeness` is a factor on the error that they may have.
    """
    model = tracing.model
    lit = model.lit_steps
    error = closeness * model.accuracy.target
    if model.wants_only_totals:
        error *= _FOR_TOTALS
    elif len(lit) < PROBE_STEPS:
        error *= _SHORT_SERIES
    # Independent errors of 1/√share each leave the mean with an error of 1.
    looseness = np.minimum(shares**-0.5, _MOST_LOOSENESS)
    goal = Goal(error * looseness, model.wants_only_totals)

    tracing.progress.begin(f"Tracing {what}", len(pools))
    readings = weigh(trace_series(tracing, pools, goal), model, tracing.tracer, quantities)
    shape = (len(lit), len(pools))
    values = [
        np.zeros((*shape, 1 + each.after_response.shape[1]), np.float32) for each in quantities
    ]
    repeats: dict[int, NDArray] = {}
    by_case = []
    for found in with_totals(readings, model, goal.of_totals):
        case = found.case
        if isinstance(found, Totals):
            totals = replace(found, achieved=found.achieved / looseness)
            by_case.append(PooledLight(values[case], repeats[case], totals))
            continue
        if case not in repeats:
            repeats[case] = np.zeros((*shape, found.replicates.shape[1]), np.float32)
        place = (np.searchsorted(lit, found.span.lit), found.receivers)
        values[case][place] = np.dstack([found.irradiance, found.after_response])
        repeats[case][place] = found.replicates.transpose(0, 2, 1)
    return by_case

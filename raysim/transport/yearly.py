"""Totals with no time axis, for maps and whole plants: each path draws its own step of the year."""

import numpy as np
from numpy.typing import NDArray

from .accuracy import standard_error, total_error
from .scenery import Case
from .setup import Setup, Totals, block_size, in_blocks
from .sums import Sums
from .tracer import Block
from .weighing import Quantities
from .year import Year, prepare_year

REPLICATES = 16
_MOST_RECEIVERS = 65_536
MONTHLY_FACTOR = 3  # times the target: the RMS error of a map's months
_FIRST_PATHS = 16


def _more_paths(paths: NDArray, error: NDArray, target: float, most: int) -> NDArray:
    """Aim a little short, then creep up: one receiver's error is a noisy guide to what it needs."""
    wanted = np.maximum(paths * np.minimum(0.6 * (error / target) ** 1.7, 16), 1.2 * paths)
    unit = 2 ** np.maximum(np.floor(np.log2(wanted)).astype(int) - 2, 0)
    return np.where(
        error > target, np.minimum(np.ceil(wanted / unit).astype(int) * unit, most), paths
    )


def _trace_block(
    setup: Setup, year: Year, block: Block, quantities: Quantities, by_month: bool
) -> Totals:
    sums, broadband = (
        Sums(setup.tracer, year.trace_pass, block, REPLICATES),
        year.spectra.sum(axis=2, keepdims=True),
    )
    lit_hours, most = float(setup.hours[setup.lit_steps].sum()), setup.max_paths // REPLICATES
    paths, chosen = np.full(len(block), min(_FIRST_PATHS, most)), np.arange(len(block))
    in_month = year.months[:, None] == np.arange(12)
    replicates, worst = np.zeros((len(block), REPLICATES)), np.zeros(len(block))
    while len(chosen):
        sums.extend(paths, setup.progress.nudge)
        replicates[chosen] = sums.weighed(broadband, 0, chosen)[..., 0]
        worst[chosen] = total_error(replicates[chosen].T, lit_hours)
        if by_month:
            months = sums.weighed(broadband * in_month, 0, chosen)
            spread = np.linalg.norm(standard_error(months, 1), axis=1) / np.maximum(
                np.linalg.norm(months.mean(axis=1), axis=1), 1e-9
            )
            worst[chosen] = np.maximum(worst[chosen], spread / MONTHLY_FACTOR)
        paths[chosen] = _more_paths(paths[chosen], worst[chosen], setup.target, most)
        chosen = np.flatnonzero(paths > sums.paths)

    arriving = year.spectra @ quantities.arriving
    if by_month:
        arriving = (arriving[..., None] * in_month[:, None]).reshape(*arriving.shape[:2], -1)
    weighed = sums.weighed(np.concatenate([broadband * in_month, arriving], axis=2), 0)
    plain, monthly_error = np.maximum(weighed.mean(axis=1), 0), standard_error(weighed[..., :12], 1)
    responded = sums.weighed(year.spectra @ quantities.after_response, block.channels - 1).mean(
        axis=1
    )
    achieved = total_error(replicates.T, lit_hours)
    return Totals(
        replicates,
        plain[:, :12],
        monthly_error,
        plain[:, 12:],
        responded,
        achieved,
        sums.paths * REPLICATES,
    )


def trace_totals(
    setup: Setup, case: Case, block: Block, quantities: Quantities, *, by_month: bool = False
) -> Totals:
    """With `by_month` the months are traced for too, and each arriving quantity comes as twelve."""
    if not len(setup.lit_steps) or np.isnan(setup.hours[0]):
        wanted = Quantities(
            np.repeat(quantities.arriving, 12 if by_month else 1, axis=1), quantities.after_response
        )
        return Totals.zeros(len(block), REPLICATES, wanted)
    year = prepare_year(setup, case, by_month)
    each = 8 * REPLICATES * block.channels * len(setup.slots.kept) * year.trace_pass.columns
    size = block_size(setup, each, _MOST_RECEIVERS)
    return Totals.joined(
        in_blocks(
            setup,
            len(block),
            size,
            lambda some: _trace_block(setup, year, block[some], quantities, by_month),
        )
    )

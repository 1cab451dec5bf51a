"""The light that is left on the ground where a plant stands."""

from collections.abc import Iterator

from numpy.typing import NDArray

from ..geometry.land_pools import land_pools
from ..measuring.entries import kilo
from ..measuring.routes import goal_of, read_period, read_steps
from ..results.store import Store
from ..tracing.start import Tracing
from ..weighing.gains import Quantities
from ..weighing.totals import Totals

_LOOSENESS = 0.3  # times the target: searches compare it with a limit


def _insolations(tracing: Tracing, results: list[Store]) -> list[dict[str, NDArray]]:
    """Each case's [replicate] mean kWh/m², by the figure's name."""
    model = tracing.model
    world = model.survey.world
    if world.arrays:
        broadband = [Quantities()] * len(model.cases)
        # A mean across the rows has no stripes. But hills hide the sun from all of it at once.
        if len(world.skyline):
            tracing = tracing.for_free_receivers()
        pools = land_pools(world)
        found: Iterator[object]
        # With no time axis it takes a fifth of the time, but cases could not share their paths.
        if len(model.cases) == 1:
            found = read_period(tracing, "the ground", pools, broadband, looseness=_LOOSENESS)
        else:
            goal = goal_of(tracing, _LOOSENESS)
            found = read_steps(tracing, "the ground", pools, broadband, goal)
        by_case = [kilo(model, each.replicates) for each in found if isinstance(each, Totals)]
        return [{"ground_light": amid, "land_light": whole} for amid, whole in by_case]
    if model.survey.tiles:  # with no plant, the map is all the ground that there is to speak of
        return [
            {"ground_light": each.replicates["map_insolation"].mean(axis=0)} for each in results
        ]
    return [{} for _ in results]


def ground_figures(tracing: Tracing, results: list[Store]) -> list[dict[str, NDArray]]:
    """Each case's `ground_light` and `land_light`, as [replicate] shares of the GHI."""
    in_the_open = max(float(results[0].values["insolation_horizontal"]), 1e-12)
    return [
        {name: light / in_the_open for name, light in of_case.items()}
        for of_case in _insolations(tracing, results)
    ]

"""The variables of modules that are traced cell by cell."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..geometry.pools import ARRAY
from ..geometry.receivers import SIDES, module_faces
from ..model.building import Model
from ..results.store import Entries, Window
from ..tracing.start import Tracing
from ..weighing.gains import Quantities
from ..weighing.totals import Totals, joined
from .entries import accuracy_entries, at_every_step, kilo, whole_period
from .routes import HeldLight, goal_of, read_and_hold, read_for_output

Grid = tuple[int, int]  # rows and columns of cells


def nonuniformity(cells: NDArray) -> NDArray:
    """(max - min) / (max + min) over the last axis, as IEC 60904-9 defines it."""
    most = cells.max(axis=-1)
    least = cells.min(axis=-1)
    return np.where(np.isnan(most), np.nan, ratio(most - least, most + least))


def _series_entries(model: Model, held: HeldLight, module: int, side: str, grid: Grid) -> Entries:
    span = whole_period(model)
    irradiance = at_every_step(model, span, held.irradiance)
    values = {
        f"cell_{side}": irradiance.reshape(-1, 1, *grid),
        f"cell_{side}_error": at_every_step(model, span, held.error).reshape(-1, 1, *grid),
    }
    if side == "rear":
        values["nonuniformity_rear"] = nonuniformity(irradiance)[:, None]
    return Entries(held.totals.case, values, Window(span.steps, slice(module, module + 1)))


def _total_entries(model: Model, totals: Totals, side: str, grid: Grid) -> Entries:
    insolation = kilo(model, totals.insolation).reshape(-1, *grid)
    values = {
        f"cell_insolation_{side}": insolation,
        f"cell_insolation_{side}_error": kilo(model, totals.error).reshape(-1, *grid),
    }
    if side == "rear":
        by_module = insolation.reshape(len(insolation), -1)
        values["insolation_nonuniformity_rear"] = nonuniformity(by_module)
    return Entries(totals.case, values)


def _measure_side(tracing: Tracing, side: str, grid: Grid) -> Iterator[Entries]:
    model = tracing.model
    survey = model.survey
    quantities = [Quantities()] * len(model.cases)
    totals: list[list[Totals]] = [[] for _ in model.cases]
    for module in range(len(survey.modules)):
        what = f"{side} cells of module {module + 1}"
        receivers = module_faces(
            survey.world, survey.modules[module : module + 1], side, cells=True
        )
        if model.output.time_series:
            for held in read_and_hold(tracing, what, receivers, quantities, goal_of(tracing)):
                totals[held.totals.case].append(held.totals)
                yield _series_entries(model, held, module, side, grid)
        else:
            for found in read_for_output(tracing, what, receivers, quantities):
                assert isinstance(found, Totals)
                totals[found.case].append(found)
        yield from (accuracy_entries(model, what, of_case[-1]) for of_case in totals)
    yield from (_total_entries(model, joined(of_case), side, grid) for of_case in totals)


def _labels(model: Model, grid: Grid) -> Iterator[Entries]:
    rows, columns = grid
    labels = {
        "cell_row": np.arange(1, rows + 1, dtype=np.int32),
        "cell_column": np.arange(1, columns + 1, dtype=np.int32),
    }
    return (Entries(case, labels) for case in range(len(model.cases)))


def measure_cells(tracing: Tracing) -> Iterator[Entries]:
    """Each case's cells. The plant's energy does not depend on them: it finds its own shade."""
    model = tracing.model
    if not model.output.cells:
        return
    cells = model.survey.world.arrays[model.survey.modules[0, ARRAY]].module.cells
    assert cells is not None
    grid = (2 * cells.rows if cells.half_cut else cells.rows, cells.columns)
    yield from _labels(model, grid)
    for side in SIDES:
        yield from _measure_side(tracing, side, grid)

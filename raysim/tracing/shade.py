"""The sun's shade on an array's strings, cell by cell, a span of steps after another."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_cpu
from raysim_kernels import plant_records as records

from ..backends.packing import floats, ints, pack_scenery
from ..backends.plant_packing import pack_grid, pack_suns
from ..energy.cell_layout import CellLayout
from ..energy.wiring import Wiring
from ..geometry.pools import ARRAY
from ..geometry.receivers import module_faces
from .start import Tracing
from .string_draws import Allowance, StringDraws, choose_candidates, choose_draws

_CELLS_AT_ONCE = 20_000_000  # of all the modules that may be drawn in a span: 80 MB
_CANDIDATES_AT_ONCE = 200_000
_MOST_STEPS = 1024


class WiredArray(NamedTuple):
    """One array, with what its modules' light depends on."""

    modules: NDArray  # [module, 4]: by row, column and level
    pools: NDArray  # [module]: its pool, among the array's
    factor_rows: NDArray  # [module]
    profile_rows: NDArray  # [module]
    wiring: Wiring
    layout: CellLayout


@dataclass(frozen=True, eq=False)
class Shade:
    """The sun on the drawn strings of one array, over some lit steps."""

    steps: slice  # of the lit steps
    draws: StringDraws
    table: NDArray  # the same draws, as the kernels read them
    modules: records.PackedModules
    items: records.PackedShade
    # The mean cosine of incidence if nothing cast a shadow, by the candidates and by the draws.
    open_cosines: NDArray  # [step, half, side, plain or responded]
    drawn_cosines: NDArray  # [draw, side, plain or responded], summed over its modules


def _pack_modules(tracing: Tracing, array: WiredArray) -> records.PackedModules:
    order = array.wiring.modules
    modules = array.modules[order]
    rears = module_faces(tracing.model.survey.world, modules, "rear")
    links = np.zeros((len(order), records.MODULE_COLUMNS), int)
    links[:, records.MODULE_FRAME] = rears.frames
    links[:, records.MODULE_POOL] = array.pools[order]
    links[:, records.MODULE_PROFILE] = array.profile_rows[order]
    links[:, records.MODULE_FACTORS] = array.factor_rows[order]
    return records.PackedModules(floats(rears.corners), ints(links))


def _draw_table(wiring: Wiring, steps: NDArray, strings: NDArray) -> NDArray:
    lengths = wiring.lengths[strings]
    table = np.zeros((len(steps), records.DRAW_COLUMNS), np.int32)
    table[:, records.DRAW_STEP] = steps
    table[:, records.DRAW_FIRST_MODULE] = wiring.starts[strings]
    table[:, records.DRAW_MODULES] = lengths
    table[:, records.DRAW_FIRST_ITEM] = np.cumsum(lengths) - lengths
    return table


def _query(
    inputs: plant_cpu.ShadeInputs, wiring: Wiring, strings: NDArray, sunny: NDArray
) -> plant_cpu.Exposure:
    """Of [step, candidate] strings, with those as the first axes. No sun makes no shade."""
    steps, candidates = np.nonzero(np.broadcast_to(sunny[:, None], strings.shape))
    found = plant_cpu.query(inputs, _draw_table(wiring, steps, strings[steps, candidates]))
    may_be_shaded = np.zeros(strings.shape, bool)
    may_be_shaded[steps, candidates] = found.may_be_shaded
    cosines = np.zeros((*strings.shape, *found.cosines.shape[1:]), np.float32)
    cosines[steps, candidates] = found.cosines
    return plant_cpu.Exposure(may_be_shaded, cosines)


def _steps_at_once(array: WiredArray, allowance: Allowance, channels: int) -> int:
    lengths = array.wiring.lengths
    # However small the allowance, each half draws a string that may be shaded and a clear one.
    modules = min(allowance.shaded + allowance.clear + 4 * lengths.max(), lengths.sum())
    cells = modules * array.layout.rows * array.layout.columns * channels
    candidates = min(allowance.candidates, len(lengths))
    return int(
        np.clip(min(_CELLS_AT_ONCE / cells, _CANDIDATES_AT_ONCE / candidates), 1, _MOST_STEPS)
    )


def shade(tracing: Tracing, array: WiredArray, allowance: Allowance) -> Iterator[Shade]:
    """The shade on strings that stand for the whole array, through all the lit steps."""
    model = tracing.model
    index = int(array.modules[0, ARRAY])
    geometry, surfaces = pack_scenery(model.scenery)
    modules = _pack_modules(tracing, array)
    grid = pack_grid(model.survey.world.arrays[index], array.layout)
    lengths = array.wiring.lengths
    at_once = _steps_at_once(array, allowance, len(tracing.slots.direct.kept))

    for start in range(0, len(model.lit_steps), at_once):
        steps = model.lit_steps[start : start + at_once]
        rng = np.random.default_rng([tracing.seed, index, start])
        # The kernel wants shifts that leave no point on a cell's very edge.
        shifts = np.clip(rng.random((len(steps), 2)), 1e-3, 1 - 1e-3)
        suns = pack_suns(
            model.suns[steps],
            model.poses[steps],
            shifts,
            model.scenery.signatures,
            tracing.slots.direct,
        )
        inputs = plant_cpu.ShadeInputs(geometry, surfaces, suns, modules, grid)

        candidates = choose_candidates(lengths, len(steps), allowance.candidates, rng)
        exposure = _query(inputs, array.wiring, candidates.strings, model.sunny[steps])
        draws = choose_draws(candidates, exposure.may_be_shaded, lengths, allowance, rng)
        table = _draw_table(array.wiring, draws.steps, draws.strings)
        may_be_shaded = exposure.may_be_shaded[draws.steps, draws.candidates]
        weights = candidates.shares / lengths[candidates.strings][..., None]
        yield Shade(
            steps=slice(start, start + len(steps)),
            draws=draws,
            table=table,
            modules=modules,
            items=plant_cpu.shade(inputs, table, ~may_be_shaded),
            open_cosines=np.einsum("tch,tcsk->thsk", weights, exposure.cosines, optimize=True),
            drawn_cosines=exposure.cosines[draws.steps, draws.candidates],
        )

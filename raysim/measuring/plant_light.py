"""The variables of the whole plant's light."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import standard_error
from ..geometry.pools import (
    ARRAY,
    COLUMN,
    LEVEL,
    ROW,
    all_modules,
    kinds_of,
    pooled_faces,
    pools_of,
)
from ..geometry.receivers import SIDES, module_faces
from ..model.building import Model
from ..optics.bins import fine_bins
from ..plant.outcome import PlantLight
from ..plant.pools import PooledLight, read_pools
from ..results.store import Entries
from ..tracing.start import Tracing
from ..weighing.gains import Quantities
from ..weighing.totals import MONTHS
from .entries import accuracy_entries, at_every_step, kilo, whole_period
from .routes import read_period


def place_labels(model: Model, prefix: str, modules: NDArray) -> dict[str, ArrayLike]:
    """The coordinates that say where each of these modules is."""
    names = np.array([array.name for array in model.survey.world.arrays])
    return {
        f"{prefix}_array": names[modules[:, ARRAY]],
        f"{prefix}_row": modules[:, ROW].astype(np.int32),
        f"{prefix}_column": modules[:, COLUMN].astype(np.int32),
        f"{prefix}_level": modules[:, LEVEL].astype(np.int32),
    }


def light_entries(model: Model, case: int, light: PlantLight) -> Entries:
    arrays = model.survey.world.arrays
    hours = model.hours[model.lit_steps]
    span = whole_period(model)
    values: dict[str, ArrayLike] = {
        "plant_array": [array.name for array in arrays],
        "array_modules": np.array([array.module_count for array in arrays], np.int32),
    }
    replicates = {}
    for index, side in enumerate(SIDES):
        arriving, transmitted = np.moveaxis(light.by_array[:, :, index], -1, 0)
        repeats = light.repeats[:, index]
        mean = repeats.mean(axis=1)
        replicates[f"plant_{side}"] = kilo(model, hours @ repeats)
        values[f"plant_insolation_{side}"] = kilo(model, hours @ mean)
        values[f"plant_insolation_{side}_error"] = standard_error(replicates[f"plant_{side}"], 0)
        values[f"array_insolation_{side}"] = kilo(model, hours @ arriving)
        by_month = np.bincount(model.months[model.lit_steps], hours * mean, MONTHS)
        values[f"plant_monthly_insolation_{side}"] = kilo(model, by_month)
        if model.output.time_series:
            series = {
                f"plant_poa_{side}": np.maximum(mean, 0),
                f"plant_poa_{side}_error": standard_error(repeats, 1),
                f"array_poa_{side}": arriving,
                f"array_poa_{side}_error": light.array_errors[..., index],
                f"array_transmitted_{side}": transmitted,
            }
            values |= {name: at_every_step(model, span, each) for name, each in series.items()}
    attrs = {"plant_modules": model.survey.module_count}
    return Entries(case, values, attrs=attrs, replicates=replicates)


def _read_arrays(tracing: Tracing, side: str, shares: NDArray) -> list[PooledLight]:
    """Each case's whole light on that side of each array, before and after the glass."""
    survey = tracing.model.survey
    pools = pools_of(all_modules(survey.world))
    receivers = pooled_faces(survey.world, pools, side)
    receivers = receivers.with_responses(survey.module_responses(pools.arrays, side))
    wanted = [Quantities(after_response=np.ones((fine_bins().count, 1)))] * len(tracing.model.cases)
    return read_pools(tracing, f"the plant's {side}s", receivers, shares, wanted)


def measure_plant_light(tracing: Tracing) -> Iterator[Entries]:
    """Each case's, where there is no energy to work out and so no need of the cells' shade."""
    model = tracing.model
    shares = np.array([array.module_count for array in model.survey.world.arrays], float)
    shares /= shares.sum()
    by_side = [_read_arrays(tracing, side, shares) for side in SIDES]
    for case, sides in enumerate(zip(*by_side, strict=True)):
        for name, side in zip(SIDES, sides, strict=True):
            yield accuracy_entries(model, f"arrays' {name}s", side.totals)
        values = np.stack([side.values for side in sides], axis=2)
        repeats = np.stack([side.repeats for side in sides], axis=2)
        # A mean may have been raised from under 0, which its repeats were not.
        centred = repeats + (values[..., 0] - repeats.mean(axis=-1))[..., None]
        of_plant = np.einsum("tasr,a->tsr", centred, shares)
        yield light_entries(model, case, PlantLight(of_plant, values, standard_error(repeats, -1)))


def measure_every_module(tracing: Tracing) -> Iterator[Entries]:
    """Each case's total light on every module, if the output asks."""
    model = tracing.model
    survey = model.survey
    if not (model.output.every_module and survey.module_count):
        return
    modules = all_modules(survey.world)
    for case in range(len(model.cases)):
        yield Entries(case, place_labels(model, "plant_module", modules))
    for side in SIDES:
        what = f"{side}s of all the modules"
        faces = module_faces(survey.world, modules, side)
        quantities = [Quantities()] * len(model.cases)
        for totals in read_period(tracing, what, faces, quantities, kinds=kinds_of(modules)):
            values = {
                f"module_insolation_{side}": kilo(model, totals.insolation),
                f"module_insolation_{side}_error": kilo(model, totals.error),
            }
            yield Entries(totals.case, values)
            yield accuracy_entries(model, what, totals)

"""What a scene's keys add up to: its counts, its spacing and its heights."""

import json
import os

import numpy as np
import pandas as pd

from ..arithmetic import ratio
from ..energy.even_module import temperature_coefficient
from ..energy.real_modules import with_module_size
from ..errors import blame
from ..geometry.land import land_area
from ..geometry.layout import PlacedArray
from ..geometry.world import build_world
from ..scene.loading import as_scene
from ..scene.schema import Scene, source_of
from .building import Case
from .case_colours import with_twin


def _array_design(array: PlacedArray) -> dict[str, float]:
    return {
        "rows": array.rows,
        "columns": int(array.row_columns.max()),
        "stack": array.spec.stack,
        "modules": array.module_count,
        "span": array.shape.span,
        "pitch": array.pitch or np.nan,
        "gcr": array.gcr or np.nan,
        "hub_height": array.hub_height,
    }


def describe(scene: Scene | str | os.PathLike[str]) -> pd.DataFrame:
    """The sizes that follow from a scene's keys. Nothing is traced.

    Returns a DataFrame with a row for each array: its `rows`, the `columns` of the longest, `stack`
    and `modules`; its `gcr`; and its `span`, `pitch` and mean `hub_height` in metres.
    """
    scene = as_scene(scene)
    with blame(source_of(scene)):
        arrays = build_world(with_module_size(scene)).arrays
    names = pd.Index([array.name for array in arrays], name="array")
    return pd.DataFrame([_array_design(array) for array in arrays], names)


def _mean_albedo(case: Case) -> float:
    """The open ground's, weighed by the GHI."""
    ghi = np.nan_to_num(case.light.weather.ghi)
    steps = np.arange(len(ghi))
    versions = with_twin(case.survey.world, case.colours, 0)
    return float(ratio(sum(each.brightness(steps) @ ghi for each in versions), ghi.sum()))


def _temperature_coefficient(case: Case, alternative: int) -> float:
    """The mean of its devices', by their rated power."""
    slopes = [temperature_coefficient(each) for each in case.alternatives[alternative].devices]
    if case.electrics is None:
        return slopes[0]
    watts = np.bincount(case.electrics.kinds, case.electrics.sizes[alternative].rated)
    return float(np.average(slopes, weights=watts))


def design_text(case: Case) -> str:
    """A run's `design`: JSON of what its report needs beside the scene. NaN is null in it."""

    def known(value: float) -> float | None:
        return None if np.isnan(value) else value

    world = case.survey.world
    arrays = [_array_design(array) for array in world.arrays]
    sizes = case.electrics.sizes if case.electrics else []
    design = {
        "arrays": [{name: known(value) for name, value in each.items()} for each in arrays],
        "land_area": known(land_area(world)) if arrays else None,
        "albedo": _mean_albedo(case),
        "dc_ac_ratios": [each.rated_kilowatts / each.nominal_kilowatts for each in sizes],
        "temperature_coefficients": [
            _temperature_coefficient(case, number) for number in range(len(case.alternatives))
        ],
    }
    if case.alternatives:
        design["bifacialities"] = [case.device_in(each).bifaciality for each in range(len(arrays))]
    return json.dumps(design)

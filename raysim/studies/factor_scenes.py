"""A scene with one cause of its rear light after another taken away."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, warn
from ..geometry.layout import PlacedArray
from ..model.survey import Survey
from ..optics.materials import MaterialBook
from ..scene.kinds import devices_on, module_called, module_kinds
from ..scene.schema import Scene, array_index

_RACKING = ("torque_tube", "posts", "rails", "purlins")
_GREY_ROOF = "grey roof"


def one_array(scene: Scene, choice: str | int | None) -> Scene:
    """That array alone, with its strips, module and first device, and nothing else to measure."""
    index = array_index(scene, choice, "factors")
    array = scene.arrays[index]
    turns = array.tracker is not None and array.tracker.type != "single-axis"
    if turns or array.east_west or array.layout or not (array.pitch or array.gcr):
        raise InputError(
            f"arrays.{index}: these factors are for models of like rows at one pitch, fixed or on "
            "a single axis. Give such an array, with its pitch or gcr."
        )
    if not scene.devices:
        raise InputError("the factors depend on the module's cells. Add a [[devices]] table.")
    if len(scene.arrays) > 1:
        warn(f"The factors are those of arrays.{index} alone, with the other arrays taken away.")
    strips = [
        strip.model_copy(update={"array": None})
        for number, strip in enumerate(scene.ground.strips)
        if strip.array is None
        or array_index(scene, strip.array, f"ground.strips.{number}") == index
    ]
    kinds, of_arrays = module_kinds(scene)
    first_device, *_ = devices_on(scene, kinds[of_arrays[index]]) or [0]
    changes = {
        "arrays": [array.model_copy(update={"module": None, "device": None})],
        "module": module_called(scene, array.module),
        "ground.strips": strips,
        "devices": [scene.devices[first_device]],
        "output": {"modules": "none", "time_series": False, "bands": False},
    }
    dropped = ("sensors", "map", "costs", "system.snow", "modules", "inverters")
    return scene.updated(changes | dict.fromkeys(dropped))


def over_grey(scene: Scene, albedo: float) -> Scene:
    """With one matt grey for all the ground, and for a roof that the array stands on."""
    changes: dict[str, Any] = {
        f"ground.{key}": None for key in ("scale_to", "brdf", "patches", "strips", "snow")
    }
    changes["ground.albedo"] = albedo
    if roof := scene.arrays[0].on:
        number = [each.name for each in scene.objects].index(roof)
        changes[f"materials.{_GREY_ROOF}"] = {"reflectance": albedo}
        changes[f"objects.{number}.material"] = _GREY_ROOF
        changes[f"objects.{number}.materials"] = None
    return scene.updated(changes)


def without_structure(survey: Survey) -> Scene:
    """With no racking, frames or junction boxes. The modules stay where they were."""
    (array,) = survey.world.arrays
    changes: dict[str, Any] = {f"arrays.0.{part}": None for part in _RACKING}
    changes |= {"module.frame": None, "module.junction_box": None}
    if array.spec.tracker:
        changes["arrays.0.tracker.axis_offset"] = array.shape.rear_plane
    return survey.scene.updated(changes)


def _listed(array: PlacedArray, path: Path) -> Path:
    """Write its rows as a layout file."""
    lines = array.row_lines
    x, y = (lines.starts + lines.along * lines.lengths[:, None] / 2 - array.spec.position[:2]).T
    rows = pd.DataFrame({"x": x, "y": y, "columns": array.row_columns})
    rows.to_csv(path, index=False, float_format="%.6f")
    return path


def without_gaps(survey: Survey, folder: Path) -> Scene:
    """With opaque modules that have grown to fill the gaps. It may need a file in that folder."""
    scene = survey.scene
    (array,) = survey.world.arrays
    spec = array.spec
    shape = array.shape
    along = shape.column_pitch + (spec.sections.gap / spec.sections.columns if spec.sections else 0)
    up = shape.span / spec.stack
    width, length = (along, up) if shape.module.portrait else (up, along)
    changes: dict[str, Any] = {
        "module.width": width,
        "module.length": length,
        "arrays.0.module_gap": 0,
        "arrays.0.stack_gap": 0,
    }
    if spec.sections:
        changes["arrays.0.sections.gap"] = 0
    if spec.fill:  # which would hold fewer of the larger modules
        changes |= {"arrays.0.fill": None, "arrays.0.layout": _listed(array, folder / "rows.csv")}
    if scene.module.cells:
        changes["module.cells.glass_glass"] = False
    book = MaterialBook(scene)
    for face in ("front", "back"):
        material = book.find(getattr(scene.module, face), f"module.{face}")
        if book.materials[material].transmits:
            changes[f"module.{face}"] = "module_glass"
    return scene.updated(changes)

"""Refusing, before any ray is traced, a result that would be empty or would not fit."""

from pathlib import Path
from typing import Literal

import numpy as np

from .. import limits
from ..arithmetic import row_numbers
from ..energy.electrics import Electrics
from ..errors import InputError
from ..files.writing import check_room
from ..geometry.pools import ARRAY
from ..optics.bins import band_edges
from ..weather.record import Weather
from .survey import Survey

Destination = Literal["memory", "file"]

_FLOAT32_BYTES = 4
_SERIES_FOR_A_RECEIVER = 7  # about how many a sensor or a module's side has, beside its bands
_SERIES_FOR_A_CELL = 4  # both sides, and their errors
_TOTALS_FOR_A_SERIES = 14  # twelve months, the whole period and its error
_MAP_VALUES = 53  # of each tile
_VALUES_AT_WORK = 60  # about, for an array or an inverter at one step, while it is worked out
_VALUES_KEPT = 12  # and afterwards, for each alternative
_BEST_PACKING = 0.6  # noisy floats pack to three quarters or more
_OVERHEAD = 1_000_000  # bytes


def _traced_cells(survey: Survey) -> int:
    if not survey.scene.output.cells:
        return 0
    along_x, along_y = survey.world.arrays[survey.modules[0, ARRAY]].shape.module.active
    return len(survey.modules) * along_x.count * along_y.count


def _result_bytes(survey: Survey, steps: int) -> int:
    scene = survey.scene
    bands = len(band_edges(scene.spectrum.bands)) - 1 if scene.output.bands else 0
    receivers = len(survey.sensors.names) + 2 * len(survey.modules)
    series = receivers * (bands + _SERIES_FOR_A_RECEIVER)
    series += _traced_cells(survey) * _SERIES_FOR_A_CELL
    length = steps if scene.output.time_series else _TOTALS_FOR_A_SERIES
    return _FLOAT32_BYTES * series * length


def check_disk(survey: Survey, weather: Weather, path: Path) -> None:
    """Refuse a result that cannot fit in that file. Its dark steps pack to nearly nothing."""
    unpacked = _result_bytes(survey, int(np.sum(weather.ghi > 0)))
    if survey.tiles:
        unpacked += len(survey.tiles.receivers) * _MAP_VALUES * _FLOAT32_BYTES
    fix = "set output.time_series = false or output.bands = false"
    check_room(path, int(_BEST_PACKING * unpacked), unpacked + _OVERHEAD, fix)


def check_result(survey: Survey, weather: Weather, destination: Destination) -> None:
    """Refuse a scene with nothing to measure, or with more than its destination can hold."""
    if not (survey.sensors.names or survey.tiles or survey.has_plant_light):
        raise InputError(
            "there is nothing to measure. Add [[sensors]], a [map], or [[arrays]] with "
            "output.modules."
        )
    limits.check(
        2 * _traced_cells(survey),
        limits.RECEIVERS,
        "output.cells: there are {} sides of cells",
        "Choose fewer modules.",
    )
    fix = "Set output.time_series = false or output.bands = false, or choose fewer modules"
    if destination == "memory":
        limit = limits.RESULT_BYTES_IN_MEMORY
        fix += "; or write to a file"
    else:
        limit = limits.RESULT_BYTES
    size = _result_bytes(survey, len(weather.dni))
    limits.check(size, limit, "output: the result would take {} bytes", fix + ".")


def check_power_model(electrics: Electrics, weather: Weather) -> None:
    """Refuse a plant whose arrays' and inverters' figures at every lit step would not fit."""
    parts = row_numbers(electrics.strings.arrays, electrics.inverters.of_strings).max() + 1
    alternatives = len(electrics.sizes)
    values = parts * int(np.sum(weather.ghi > 0)) * (_VALUES_AT_WORK + _VALUES_KEPT * alternatives)
    limits.check(
        values * _FLOAT32_BYTES,
        limits.RESULT_BYTES_IN_MEMORY,
        "system: the power model would hold {} bytes",
        "Use fewer arrays, inverters or devices, or shorten the weather.",
    )

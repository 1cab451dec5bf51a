"""The cases of a sweep, and which of them can share a trace."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .. import limits
from ..errors import InputError
from ..files.numbers import is_number, parse_numbers
from ..files.table import read_text_table
from ..scene.overrides import parse_value
from ..scene.schema import Scene

Settings = dict[str, Any]  # one case: dotted keys, and the values that they take in it
CaseTable: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any]] | str | os.PathLike[str]

_DOTTED_KEY = r"[a-z_]+(\.[\w-]+)+"
_MOST_IN_ONE_TRACE = 32  # more cases share more work, but take more memory and save less often


def parse_values(text: str, key: str) -> list[Any]:
    """The values of `10,20,30`, or of `10:30:5`, which runs from 10 to 30 in fives."""
    parts = [parse_value(part.strip()) for part in text.split(":")]
    if len(parts) > 1 and all(isinstance(part, int | float) for part in parts):
        return _range_values(parts, text, key)
    listed = parse_value(f"[{text}]")
    if isinstance(listed, list):
        return listed
    return [parse_value(part.strip()) for part in text.split(",")]  # names without quotes


def _range_values(numbers: list[float], text: str, key: str) -> list[float]:
    """From a start to a stop, which is included if the stride lands on it."""
    empty = f"{key}={text} is an empty range. Write START:STOP:STEP, such as 10:40:5."
    if len(numbers) != 3 or not np.isfinite(numbers).all():
        raise InputError(empty)
    start, stop, stride = numbers
    if stride == 0 or (stop - start) / stride < 0:
        raise InputError(empty)
    count = (stop - start) / stride + 1 + 1e-9  # rounding must not lose the stop
    limits.check(
        count // 1, limits.CASES, f"{key}: the range has {{}} values", "Take a larger step."
    )
    # Rounded, so that three strides of 0.1 are labelled 0.3.
    return [round(start + k * stride, 10) for k in range(int(count))]


def grid_cases(vary: Mapping[str, list[Any]]) -> list[Settings]:
    """A case for every combination of the keys' values, with the last key's running fastest."""
    for key, values in vary.items():
        if not values:
            raise InputError(f"{key}: there are no values to try. Give at least one.")
        distinct = {repr(value) for value in values}  # a list cannot be in a set, but its text can
        if len(distinct) < len(values):
            raise InputError(f"{key}: a value is given twice. Give each once.")
    count = math.prod(len(values) for values in vary.values())
    limits.check(count, limits.CASES, "the sweep has {} cases", "Vary fewer keys or values.")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]


def listed_cases(cases: CaseTable) -> list[Settings]:
    """A case for each row of a table. An empty cell leaves that key as the scene has it."""
    if isinstance(cases, str | os.PathLike):
        found = _file_cases(Path(cases))
    else:
        rows = cases.to_dict("records") if isinstance(cases, pd.DataFrame) else cases
        found = [_filled_cells(row) for row in rows]
    if not found:
        raise InputError("the table of cases is empty. Give a row for each case.")
    limits.check(len(found), limits.CASES, "the table has {} cases", "Split it.")
    return found


def _filled_cells(row: Mapping[str, Any]) -> Settings:
    """The row without its NA and NaN. None stays, since it takes a key out of the scene."""
    # Only NaN differs from itself.
    return {str(key): value for key, value in row.items() if value is not pd.NA and value == value}


def _file_cases(path: Path) -> list[Settings]:
    table = read_text_table(path, _DOTTED_KEY)
    cases: list[Settings] = [{} for _ in range(len(table.cells))]
    for column, key in enumerate(table.headers):
        for case, (line, cell) in zip(cases, table.text(column).items(), strict=True):
            if cell:
                case[key] = _cell_value(cell, line, table.decimal, key)
    return cases


def _cell_value(cell: str, line: int, decimal: str | None, key: str) -> Any:
    """What a cell stands for: a number with the file's decimal mark, or any value of a scene."""
    if is_number(cell):
        column = pd.Series([cell], index=[line], dtype=object)
        number = float(parse_numbers(column, decimal, key)[0])
        return int(number) if number.is_integer() else number
    if cell.lower() in ("true", "false"):  # spreadsheets write them in capitals
        return parse_value(cell.lower())
    return parse_value(cell)


def trace_groups(scenes: Mapping[int, Scene]) -> list[list[int]]:
    """The numbers of the cases, in groups that differ only in what the weighing sees."""
    alike: dict[str, list[int]] = {}
    for number, scene in scenes.items():
        alike.setdefault(_traced_part(scene), []).append(number)
    groups = []
    for numbers in alike.values():
        for start in range(0, len(numbers), _MOST_IN_ONE_TRACE):
            groups.append(numbers[start : start + _MOST_IN_ONE_TRACE])
    return groups


def _traced_part(scene: Scene) -> str:
    """The scene as text, without what only the weighing sees."""
    untraced: dict[str, Any] = {
        "sky": True,
        "spectrum": True,
        "devices": True,
        "inverters": True,
        "system": True,
        "costs": True,
        "materials": {"__all__": {"reflectance", "transmittance", "scale_to"}},
        "ground": {
            "albedo": True,
            "scale_to": True,
            "snow": True,
            "patches": {"__all__": {"material"}},
            "strips": {"__all__": {"material"}},
        },
    }
    has_devices = bool(scene.devices)  # with any, the plant's light is traced in more detail
    return scene.model_dump_json(exclude=untraced) + str(has_devices)

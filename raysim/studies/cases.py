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

Settings = dict[str, Any]
CaseTable: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any]] | str | os.PathLike[str]
_MOST_IN_ONE_TRACE = 32


def parse_values(text: str, key: str) -> list[Any]:
    """The values of `10,20,30` or of `10:30:5`, which runs from 10 to 30 in steps of 5."""
    parts = [parse_value(part.strip()) for part in text.split(":")]
    if len(parts) > 1 and all(isinstance(part, int | float) for part in parts):
        if (
            len(parts) != 3
            or not np.isfinite(parts).all()
            or not parts[2]
            or (parts[1] - parts[0]) / parts[2] < 0
        ):
            raise InputError(
                f"{key}={text} is an empty range. Write START:STOP:STEP, such as 10:40:5."
            )
        start, stop, step = parts
        count = (stop - start) / step + 1 + 1e-9
        limits.check(
            count // 1, limits.CASES, f"{key}: the range has {{}} values", "Take a larger step."
        )
        return [round(start + k * step, 10) for k in range(int(count))]
    listed = parse_value(f"[{text}]")
    return (
        listed
        if isinstance(listed, list)
        else [parse_value(part.strip()) for part in text.split(",")]
    )


def grid_cases(vary: Mapping[str, list[Any]]) -> list[Settings]:
    for key, values in vary.items():
        if not values:
            raise InputError(f"{key}: there are no values to try. Give at least one.")
        if len(set(map(repr, values))) < len(values):
            raise InputError(f"{key}: a value is given twice. Give each once.")
    limits.check(
        math.prod(map(len, vary.values())),
        limits.CASES,
        "the sweep has {} cases",
        "Vary fewer keys or values.",
    )
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]


def _file_cases(path: Path) -> list[Settings]:
    table = read_text_table(path, r"[a-z_]+(\.[\w-]+)+")
    cases: list[Settings] = [{} for _ in range(len(table.cells))]
    for column, key in enumerate(table.headers):
        for case, (line, cell) in zip(cases, table.text(column).items(), strict=True):
            if is_number(cell):
                number = float(
                    parse_numbers(pd.Series([cell], [line], object), table.decimal, key)[0]
                )
                case[key] = int(number) if number.is_integer() else number
            elif cell:
                case[key] = parse_value(cell.lower() if cell.lower() in ("true", "false") else cell)
    return cases


def listed_cases(cases: CaseTable) -> list[Settings]:
    """An empty cell leaves that key as the scene has it."""
    if isinstance(cases, str | os.PathLike):
        found = _file_cases(Path(cases))
    else:
        rows = cases.to_dict("records") if isinstance(cases, pd.DataFrame) else cases
        found = [
            {str(key): value for key, value in row.items() if value is not pd.NA and value == value}
            for row in rows
        ]
    if not found:
        raise InputError("the table of cases is empty. Give a row for each case.")
    limits.check(len(found), limits.CASES, "the table has {} cases", "Split it.")
    return found


def _traced_part(scene: Scene) -> str:
    """The scene without what only the weighing sees."""
    colours = {"reflectance", "transmittance", "scale_to"}
    return scene.model_dump_json(
        exclude={
            "sky": True,
            "spectrum": True,
            "devices": True,
            "system": set(type(scene.system).model_fields) - {"sample"},
            "materials": {"__all__": colours},
            "ground": {
                "albedo": True,
                "scale_to": True,
                "snow": True,
                "patches": {"__all__": {"material"}},
                "strips": {"__all__": {"material"}},
            },
        }
    ) + str(bool(scene.devices))


def trace_groups(scenes: Mapping[int, Scene]) -> list[list[int]]:
    groups: dict[str, list[int]] = {}
    for number, scene in scenes.items():
        groups.setdefault(_traced_part(scene), []).append(number)
    return [
        group[k : k + _MOST_IN_ONE_TRACE]
        for group in groups.values()
        for k in range(0, len(group), _MOST_IN_ONE_TRACE)
    ]

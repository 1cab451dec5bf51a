"""Changing a scene by dotted keys, as `--set arrays.0.tilt=30` does."""

import copy
import tomllib
from collections.abc import Mapping
from typing import Any

from ..errors import InputError

# Setting one of these replaces the other, since a scene may hold only one.
_RIVALS = {"gcr": "pitch", "pitch": "gcr", "clearance": "hub_height", "hub_height": "clearance"}


def parse_value(text: str) -> Any:
    """A TOML value; anything else is text, so that a name or a path needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _list_index(items: list, part: str, key: str) -> int:
    names = [item.get("name") if isinstance(item, dict) else None for item in items]
    if part.isdecimal() and len(part) < 10 and int(part) < len(items):
        return int(part)
    if part in names:
        return names.index(part)
    raise InputError(
        f"{key}: that list has {len(items)} entries and none is {part!r}. "
        "Give an entry's name, or its number counted from 0."
    )


def apply_overrides(data: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    data = copy.deepcopy(data)
    for key, value in overrides.items():
        *parents, last = key.replace("[", ".").replace("]", "").split(".")
        holder: Any = data
        for part, following in zip(parents, [*parents, last][1:], strict=True):
            if isinstance(holder, list):
                holder = holder[_list_index(holder, part, key)]
            else:
                holder = holder.setdefault(part, [] if following.isdecimal() else {})
            if not isinstance(holder, dict | list):
                raise InputError(
                    f"{key}: {part} is a single value with no keys in it. Set it whole."
                )
        if isinstance(holder, list):
            holder[_list_index(holder, last, key)] = value
            continue
        holder[last] = value
        if last in _RIVALS and ".".join([*parents, _RIVALS[last]]) not in overrides:
            holder.pop(_RIVALS[last], None)
    return data

"""Changing a scene by dotted keys, as `--set arrays.0.tilt=30` does."""

import copy
import itertools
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


def apply_overrides(data: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a scene's tables with each dotted key set. arrays[0].tilt is arrays.0.tilt."""
    data = copy.deepcopy(data)
    for key, value in overrides.items():
        parts = key.replace("[", ".").replace("]", "").split(".")
        *parents, last = parts
        holder = _holder_of(data, parts, key)
        if isinstance(holder, list):
            holder[_list_index(holder, last, key)] = value
            continue
        holder[last] = value
        rival = _RIVALS.get(last)
        if rival and value is not None and ".".join([*parents, rival]) not in overrides:
            holder.pop(rival, None)
    return data


def _holder_of(data: dict[str, Any], parts: list[str], key: str) -> dict[str, Any] | list[Any]:
    """The table or list that holds a key's last part. Any that are missing on the way are made."""
    holder: dict[str, Any] | list[Any] = data
    for part, following in itertools.pairwise(parts):
        if isinstance(holder, list):
            inner = holder[_list_index(holder, part, key)]
        else:
            inner = holder.setdefault(part, [] if following.isdecimal() else {})
        if not isinstance(inner, dict | list):
            raise InputError(f"{key}: {part} is a single value with no keys in it. Set it whole.")
        holder = inner
    return holder


def _list_index(items: list[Any], part: str, key: str) -> int:
    """The index of the entry that `part` means: its number from 0, or else its name."""
    is_index = part.isdecimal() and len(part) < 10  # int() refuses thousands of digits
    if is_index and int(part) < len(items):
        return int(part)
    tables = [item if isinstance(item, dict) else {} for item in items]
    names = [table.get("label", table.get("name")) for table in tables]
    if part in names:
        return names.index(part)
    raise InputError(
        f"{key}: that list has {len(items)} entries and none is {part!r}. "
        "Give an entry's name, or its number counted from 0."
    )

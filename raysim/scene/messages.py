"""Turning pydantic's list of complaints into one message with the key and the fix."""

import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError

from ..errors import InputError, UnknownKeyError, WholeNumberError, suggest
from .fields import descriptions

_BOUNDS = {
    "greater_than": "above {gt:,.10g}",
    "greater_than_equal": "at least {ge:,.10g}",
    "less_than_equal": "at most {le:,.10g}",
    "too_short": "at least {min_length} long",
    "too_long": "at most {max_length} long",
    "string_too_short": "at least {min_length} character long",
    "string_too_long": "at most {max_length} characters long",
    "finite_number": "a finite number",
}
_KINDS = {
    "float_type": "a number, with no quotes or unit",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
    "date_type": "a date",
    "datetime_type": "a date and time",
}


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from sections_in(argument)


def _key_path(location: tuple, data: Any, missing: bool) -> list[str | int]:
    """Pydantic's location without the names of union branches that it inserts."""
    path = []
    for position, part in enumerate(location):
        if (isinstance(data, dict) and part in data) or (
            isinstance(data, list) and isinstance(part, int)
        ):
            data = data[part]  # type: ignore[index]
        elif not (missing and position == len(location) - 1):
            continue
        path.append(part)
    return path


def _lookup(root: type[BaseModel], path: list[str | int]) -> tuple[list[str], str]:
    """The keys allowed beside the path's last one, and the description of the deepest known key."""
    section: type[BaseModel] | None = root
    siblings, description = [], ""
    for part in path:
        if section is None:
            break
        siblings = list(section.model_fields)
        if part in section.model_fields:
            field = section.model_fields[str(part)]
            description = descriptions(section)[str(part)]
            section = next(sections_in(field.annotation), None)
    return siblings, description


def explain(error: ValidationError, root: type[BaseModel], data: dict[str, Any]) -> InputError:
    found = [(_key_path(e["loc"], data, e["type"] == "missing"), e) for e in error.errors()]
    # A misspelt key is the cause of the missing one. In a union, the branch that got furthest
    # is the one that the user meant.
    first = next((path for path, e in found if e["type"] == "extra_forbidden"), found[0][0])
    related = [(path, e) for path, e in found if path[: len(first)] == first]
    path, worst = max(related, key=lambda item: (len(item[0]), item[1]["type"] not in _KINDS))
    key, kind, context = ".".join(map(str, path)), worst["type"], worst.get("ctx", {})
    siblings, description = _lookup(root, path)
    value = repr(worst["input"])
    value = value if len(value) <= 60 else value[:57] + "..."

    if kind == "extra_forbidden":
        return UnknownKeyError(f"{key}: unknown key. {suggest(str(path[-1]), siblings)}")
    if kind == "missing":
        return InputError(f"{key} is missing. Add it: {description}")
    if kind == "value_error":
        return InputError(f"{key}: {context['error']}." if key else f"{context['error']}.")
    if kind in _BOUNDS:
        bound = _BOUNDS[kind].format(**context)
        return InputError(f"{key} = {value} must be {bound}. {description}")
    if kind == "list_type" and len(path) == 1:
        return InputError(f"{key} must be a list of tables. Write [[{key}]] with double brackets.")
    wanted = [
        e["ctx"]["expected"] if e["type"] == "literal_error" else _KINDS[e["type"]]
        for other, e in related
        if other == path and (e["type"] in _KINDS or e["type"] == "literal_error")
    ]
    problem = "must be " + ", or ".join(dict.fromkeys(wanted)) if wanted else "has the wrong form"
    refusal = WholeNumberError if _KINDS["int_type"] in wanted else InputError
    return refusal(f"{key} = {value} {problem}. {description}")

"""Turning pydantic's list of complaints into one message with the key and the fix."""

import typing
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError, UnknownKeyError, WholeNumberError, suggest
from .fields import descriptions

# What a value must be, by pydantic's name for the complaint.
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
_TYPES = {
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
_LONGEST_VALUE = 60  # characters that a message quotes

_KeyPath: TypeAlias = list[str | int]  # such as ["arrays", 0, "tilt"]


class _Complaint(NamedTuple):
    """One entry of pydantic's list."""

    path: _KeyPath
    kind: str  # pydantic's name for it, such as "missing"
    value: object  # what was given
    context: dict[str, Any]  # the bound, the choices or a validator's error


def sections_in(annotation: object) -> Iterator[type[BaseModel]]:
    """Every class of table that a key of this type can hold, within any lists and unions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from sections_in(argument)


def explain(error: ValidationError, root: type[BaseModel], data: dict[str, Any]) -> InputError:
    """The error to raise for the likeliest cause of pydantic's refusal of `data` as a `root`."""
    complaints = [_read_complaint(details, data) for details in error.errors()]
    cause = _likeliest_cause(complaints)
    key = ".".join(map(str, cause.path))
    siblings, description = _look_up(root, cause.path)
    value = _quoted(cause.value)

    if cause.kind == "extra_forbidden":
        return UnknownKeyError(f"{key}: unknown key. {suggest(str(cause.path[-1]), siblings)}")
    if cause.kind == "missing":
        return InputError(f"{key} is missing. Add it: {description}")
    if cause.kind == "value_error":
        sentence = str(cause.context["error"])
        sentence += "" if sentence.endswith("?") else "."
        return InputError(f"{key}: {sentence}" if key else sentence)
    if cause.kind in _BOUNDS:
        bound = _BOUNDS[cause.kind].format(**cause.context)
        return InputError(f"{key} = {value} must be {bound}. {description}")
    if cause.kind == "list_type" and len(cause.path) == 1:
        return InputError(f"{key} must be a list of tables. Write [[{key}]] with double brackets.")

    forms = _accepted_forms(complaints, cause.path)
    problem = "must be " + ", or ".join(forms) if forms else "has the wrong form"
    message = f"{key} = {value} {problem}. {description}"
    if _TYPES["int_type"] in forms:
        return WholeNumberError(message)
    return InputError(message)


def _read_complaint(details: ErrorDetails, data: dict[str, Any]) -> _Complaint:
    path = _key_path(details["loc"], data, is_missing=details["type"] == "missing")
    return _Complaint(
        path=path, kind=details["type"], value=details["input"], context=details.get("ctx", {})
    )


def _key_path(location: tuple[str | int, ...], data: Any, is_missing: bool) -> _KeyPath:
    """Pydantic's location without the names of union branches that it inserts."""
    path: _KeyPath = []
    for position, part in enumerate(location):
        is_key = isinstance(data, dict) and part in data
        is_index = isinstance(data, list) and isinstance(part, int)
        if is_key or is_index:
            data = data[part]
            path.append(part)
        elif is_missing and position == len(location) - 1:
            path.append(part)
    return path


def _likeliest_cause(complaints: list[_Complaint]) -> _Complaint:
    # A misspelt key is the cause of the missing one.
    unknown_keys = [each for each in complaints if each.kind == "extra_forbidden"]
    start = (unknown_keys or complaints)[0].path
    related = [each for each in complaints if each.path[: len(start)] == start]
    # In a union, the branch that got furthest is the one that the user meant: that with the
    # longest path and, among those, one that took the value's type.
    return max(
        related,
        key=lambda each: (len(each.path), each.kind == "value_error", each.kind not in _TYPES),
    )


def _look_up(root: type[BaseModel], path: _KeyPath) -> tuple[list[str], str]:
    """The keys allowed beside the path's last one, and the description of the deepest known key."""
    section: type[BaseModel] | None = root
    siblings = []
    description = ""
    for part in path:
        if section is None:
            break
        siblings = list(section.model_fields)
        if isinstance(part, str) and part in section.model_fields:
            description = descriptions(section)[part]
            section = next(sections_in(section.model_fields[part].annotation), None)
    return siblings, description


def _quoted(value: object) -> str:
    text = repr(value)
    if len(text) > _LONGEST_VALUE:
        return text[: _LONGEST_VALUE - len("...")] + "..."
    return text


def _accepted_forms(complaints: list[_Complaint], path: _KeyPath) -> list[str]:
    """What each branch of the key's type would have taken, such as "a number", without repeats."""
    forms = []
    for complaint in complaints:
        if complaint.path != path:
            continue
        if complaint.kind == "literal_error":
            forms.append(complaint.context["expected"])
        elif complaint.kind in _TYPES:
            forms.append(_TYPES[complaint.kind])
    return list(dict.fromkeys(forms))

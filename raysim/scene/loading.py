"""Reading a scene file."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InputError, blame
from ..files.reading import decode, read_bytes, track_inputs
from .overrides import apply_overrides
from .schema import Scene

# A Windows path in double quotes: TOML would read \t and \n in it as a tab and a new line.
_WINDOWS_PATH = re.compile(r'"((?:[^"\'\\\n]*\\(?![\\"]|u[0-9a-fA-F]{4}))+[^"\'\\\n]*\.\w{2,5})"')
_TYPOGRAPHIC = "“”‘’„−–"  # noqa: RUF001


def _parse(text: str) -> dict[str, Any]:
    text = _WINDOWS_PATH.sub(r"'\1'", text.replace("\xa0", " "))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"values are nested too deep; the limit is {limits.NESTING}.") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rsplit("\n")[-1]
        fix = "Write key = value, with text in quotes, decimal points, no units and each key once."
        if any(mark in line for mark in _TYPOGRAPHIC):
            fix = "Replace the typographic quotes or dashes by plain ones."
        raise InputError(f"not valid TOML: {error}: {line.strip()[:100]!r}. {fix}") from None


def load_scene(
    path: str | os.PathLike[str], *, overrides: Mapping[str, Any] | None = None
) -> Scene:
    """Read and check a TOML scene.

    Parameters
    ----------
    path
        The scene file. Paths in it are relative to it.
    overrides
        Dotted keys to set, such as ``{"arrays.0.tilt": 30}``.

    Raises
    ------
    InputError
        If the file cannot be read or is no valid scene.
    """
    source = Path(path)
    with blame(source), track_inputs() as inputs:
        tables = _parse(decode(read_bytes(source, limits.SCENE_BYTES), source))
        scene = Scene(**(apply_overrides(tables, overrides) if overrides else tables))
    scene._source, scene._folder = source, source.absolute().parent
    scene._checksum = inputs.pop(source)
    return scene


def as_scene(
    scene: Scene | str | os.PathLike[str], accuracy: float | None = None, seed: int | None = None
) -> Scene:
    """What the public functions take for a scene, with their own options applied."""
    if not isinstance(scene, Scene | str | os.PathLike):
        raise InputError(f"the scene is a {type(scene).__name__}. Give a path, or Scene(**tables).")
    scene = scene if isinstance(scene, Scene) else load_scene(scene)
    changes = {"accuracy.target": accuracy, "accuracy.seed": seed}
    changes = {key: value for key, value in changes.items() if value is not None}
    return scene.updated(changes) if changes else scene

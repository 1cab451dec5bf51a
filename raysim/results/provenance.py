"""What a result was made from, and by which program."""

import json
import platform
import sys
from pathlib import Path

from ..scene.schema import Scene, inputs_of
from ..version import __version__
from .store import Attribute
from .variables import FORMAT_VERSION

_LIBRARIES = ("numpy", "scipy", "pandas", "pvlib", "numba", "trimesh", "h5py", "cupy")


def _versions() -> dict[str, str]:
    versions = {"raysim": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        if name in sys.modules:
            versions[name] = sys.modules[name].__version__
    return versions


def _checksums(inputs: dict[Path, str]) -> dict[str, str]:
    """By each file's name, or by its whole path where two share a name."""
    names = [path.name for path in inputs]
    return {
        path.name if names.count(path.name) == 1 else str(path): digest
        for path, digest in inputs.items()
    }


def _scene_text(scene: Scene) -> str:
    """With its defaults filled in, but for those that mean something else when they are given."""
    implied = {
        "system": {"modules_per_string"} - scene.system.model_fields_set,
        "devices": {
            index: {"bypass_diodes"} - device.model_fields_set
            for index, device in enumerate(scene.devices)
        },
        "inverters": {
            index: type(entry).model_fields.keys() - entry.model_fields_set
            for index, entry in enumerate(scene.inverters)
        },
    }
    return scene.model_dump_json(exclude_none=True, exclude=implied)  # type: ignore[arg-type]


def provenance(
    scene: Scene, inputs: dict[Path, str], warnings: list[str], kind: str = "run"
) -> dict[str, Attribute]:
    """The attributes that every kind of result has. `inputs` holds each file's checksum."""
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "raysim_version": __version__,
        "scene": _scene_text(scene),
        # Only the keys that were given: with a default filled in, some mean something else.
        "given_scene": scene.model_dump_json(exclude_unset=True, exclude_none=True),
        "checksums": json.dumps(_checksums(inputs)),
        "scene_file": str(next(iter(inputs_of(scene)), "")),
        "seed": scene.accuracy.seed,
        "versions": json.dumps(_versions()),
        "warnings": json.dumps(warnings, ensure_ascii=False),
    }

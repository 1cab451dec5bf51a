"""The scene as a whole."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import PrivateAttr, ValidationError, model_validator

from .. import limits
from ..errors import InputError, blame, suggest
from ..files.writing import write_bytes
from .costs import Costs
from .electrical import DeviceSpec, System
from .fields import Name, Section, between, length_of
from .inverters import InverterEntry
from .light import Site, Sky, SolarSpectrum, WeatherSpec
from .messages import explain
from .outputs import Accuracy, GroundMap, Output, Sensor
from .overrides import apply_overrides
from .plant import Array, Module
from .surroundings import Ground, MaterialSpec, SceneObject
from .toml_text import path_from, toml_text, with_paths

FORMAT_VERSION = 1


def _plain(value: Any, depth: int = 0) -> Any:
    """The value as TOML would give it, so that tuples, paths and NumPy numbers are welcome."""
    limits.check(depth, limits.NESTING, "values are nested {} deep", "Remove the extra brackets.")
    if isinstance(value, Section):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


class Scene(Section):
    """A plant, its weather and what to measure.

    Make one with `load_scene`, or from keywords that mirror the file:
    ``Scene(arrays=[{"tilt": 25, "clearance": 1}])``. Bad values raise `InputError`.
    """

    format_version: Annotated[int, between(1, FORMAT_VERSION)] = FORMAT_VERSION
    """The version of the scene format. A higher one needs a newer raysim."""
    site: Site = Site.model_construct()
    """Where the plant is."""
    weather: WeatherSpec = WeatherSpec.model_construct()
    """The weather."""
    sky: Sky = Sky.model_construct()
    """The sky model."""
    spectrum: SolarSpectrum = SolarSpectrum.model_construct()
    """The spectrum and the bands."""
    ground: Ground = Ground.model_construct()
    """The ground."""
    materials: dict[Name, MaterialSpec] = {}
    """The scene's own materials, by name."""
    module: Module = Module.model_construct()
    """The module of the arrays that name none."""
    modules: dict[Name, Module] = {}
    """Further modules, by name."""
    arrays: Annotated[list[Array], length_of(0, 10_000)] = []
    """The arrays."""
    objects: Annotated[list[SceneObject], length_of(0, 10_000)] = []
    """Boxes and meshes."""
    sensors: Annotated[list[Sensor], length_of(0, limits.SENSORS)] = []
    """The sensors."""
    devices: Annotated[list[DeviceSpec], length_of(0, 50)] = []
    """What the modules are electrically. With none, no energy is worked out."""
    inverters: Annotated[list[InverterEntry], length_of(0, 10_000)] = []
    """Inverters that some arrays or rows have to themselves."""
    system: System = System.model_construct()
    """From the modules to the meter."""
    costs: Costs | None = None
    """Prices, for the cost of the energy."""
    map: GroundMap | None = None
    """A map of the light on the ground."""
    output: Output = Output.model_construct()
    """What the result holds."""
    accuracy: Accuracy = Accuracy.model_construct()
    """When to stop adding paths."""

    _source: Path | None = PrivateAttr(default=None)  # the scene's file, as the user named it
    _folder: Path = PrivateAttr(default_factory=Path.cwd)  # that its paths are relative to
    _copies: dict[str, Path] = PrivateAttr(default_factory=dict)  # stand in for named files
    _checksum: str = PrivateAttr(default="")  # the SHA-256 of the scene's file

    def __init__(self, /, **tables: Any) -> None:
        tables = _plain(tables)
        try:
            super().__init__(**tables)
        except ValidationError as error:
            raise explain(error, Scene, tables) from None

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        modules = 0
        for index, array in enumerate(self.arrays):
            modules += array.rows * array.columns * array.stack
            what = f"arrays.{index}: rows × columns × stack brings the scene to {{}} modules"
            limits.check(modules, limits.MODULES, what, "Model a part of the plant.")
        sensors = 0
        for sensor in self.sensors:
            sensors += len(sensor.across) if isinstance(sensor.across, list) else 1
        limits.check(sensors, limits.SENSORS, "sensors: there are {}", "Use a [map] or fewer.")
        return self

    @model_validator(mode="after")
    def _distinct_array_names(self) -> Self:
        names = array_names(self)
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"arrays: two are called {twice!r}. Give each its own name")
        return self

    @model_validator(mode="after")
    def _known_modules_and_devices(self) -> Self:
        known = {"module": list(self.modules), "device": device_names(self)}
        for index, array in enumerate(self.arrays):
            for key, names in known.items():
                name = getattr(array, key)
                if name is not None and name not in names:
                    hint = suggest(name, names).removesuffix(".")
                    raise ValueError(f"arrays.{index}.{key}: {key}s has no {name!r}. {hint}")
        return self

    def updated(self, values: Mapping[str, Any]) -> "Scene":
        """A copy with dotted keys set, such as ``{"arrays.0.tilt": 30}``. None removes a key."""
        with blame(self._source):
            scene = Scene(**apply_overrides(_plain(self), values))
        scene.__pydantic_private__ = dict(self.__pydantic_private__ or {})
        return scene

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the keys that were given as a TOML file, with its paths relative to that file."""
        target = Path(path)

        def moved(text: str) -> str:
            try:
                found = locate(self, text, "")
            except InputError:  # most texts are names, not files
                return text
            return path_from(target.absolute().parent, found, text) if found.is_file() else text

        write_bytes(target, toml_text(with_paths(_plain(self), moved)).encode())

    def __str__(self) -> str:
        return toml_text(_plain(self))

    def __repr__(self) -> str:
        return f"# raysim.Scene, with its defaults left out\n{self}"


def array_names(scene: Scene) -> list[str]:
    """What each array is called: its name, or else its number from 1."""
    return [array.name or str(index + 1) for index, array in enumerate(scene.arrays)]


def device_names(scene: Scene) -> list[str]:
    """What each device is called: its name, or else its type or its number from 1."""
    return [each.name or each.type or str(index + 1) for index, each in enumerate(scene.devices)]


def array_index(scene: Scene, choice: str | int | None, key: str) -> int:
    """The index from 0 of the array that `choice` names or numbers from 1. None is the first."""
    names = array_names(scene)
    if not names:
        raise InputError(f"{key}: the scene has no array. Add an [[arrays]] table.")
    if isinstance(choice, str):
        if choice not in names:
            raise InputError(f"{key}.array: there is no array {choice!r}. {suggest(choice, names)}")
        return names.index(choice)
    number = choice or 1
    if number > len(names):
        raise InputError(
            f"{key}.array = {choice}: there is no such array. Choose 1 to {len(names)}."
        )
    return number - 1


def source_of(scene: Scene) -> Path | None:
    """The file that the scene came from, as the user named it."""
    return scene._source


def inputs_of(scene: Scene) -> dict[Path, str]:
    """The scene's own file with its checksum, if it has one."""
    if scene._source is None:
        return {}
    return {scene._folder / scene._source.name: scene._checksum}


def locate(scene: Scene, written: str, key: str) -> Path:
    """The file that a key names. Paths are relative to the scene, with either kind of slash."""
    if written in scene._copies:
        return scene._copies[written]
    try:
        spellings = [written, written.replace("\\", "/")]
        paths = [scene._folder / Path(text).expanduser() for text in spellings]
        found = next((path for path in paths if path.exists()), None)
    except (OSError, ValueError, RuntimeError):  # too long, a null byte, or ~ with no home
        found = None
    if found is None:
        raise InputError(
            f"{key}: there is no file {written!r}. Paths are relative to {scene._folder}.",
            scene._source,
        )
    return found

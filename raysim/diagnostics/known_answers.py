"""Small scenes whose answers are known in closed form, to run on any back end."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backends.choice import gpu_faults
from ..backends.interface import Backend, GpuError
from ..progress import Progress
from ..scene.schema import Scene
from ..verification import PARITY_TOLERANCE, parity_deviation, trace_quietly

TOLERANCE = 0.01
_SUNNY = {"start": "2021-06-30T09:00", "end": "2021-06-30T10:00"}
Values = dict[str, NDArray]


class Verdict(NamedTuple):
    name: str
    deviation: float  # relative; NaN if the back end failed
    passed: bool
    failure: str = ""


def _scene(**tables: Any) -> Scene:
    return Scene(
        weather=_SUNNY,
        sky={"model": "isotropic"},
        output={"modules": "none"},
        accuracy={"target": TOLERANCE / 5},
        **tables,
    )


class _KnownAnswer(NamedTuple):
    scene: Scene
    irradiance: Callable[[Values], NDArray]  # [step, sensor], from the result's own weather
    without_beam: bool


def _open_ground() -> _KnownAnswer:
    albedo = 0.3
    sensors = [{"name": str(z), "position": [0, 0, 2], "normal": [0, 0, z]} for z in (1, -1)]
    scene = _scene(ground={"albedo": albedo}, sensors=sensors)
    return _KnownAnswer(scene, lambda values: values["ghi"][:, None] * [1, albedo], False)


def _under_a_plate() -> _KnownAnswer:
    """A point under the middle of a square, half its side below it."""
    # Four times the view factor from a point to a parallel unit square over it, at one corner.
    hidden = 4 / np.pi * np.arctan(np.sqrt(0.5)) * np.sqrt(0.5)
    scene = _scene(
        ground={"albedo": 0.0},
        materials={"black": {"reflectance": 0.0}},
        objects=[{"box": [2, 2, 0], "position": [0, 0, 2], "material": "black"}],
        sensors=[{"name": "below", "position": [0, 0, 1], "normal": [0, 0, 1]}],
    )
    return _KnownAnswer(scene, lambda values: (1 - hidden) * values["dhi"][:, None], True)


def _furnace() -> _KnownAnswer:
    """Where nothing absorbs, a uniform sky gives the same reading everywhere."""
    scene = _scene(
        ground={"albedo": 1.0},
        materials={"white": {"reflectance": 1.0}, "mirror": {"type": "metal", "reflectance": 1.0}},
        module={"front": "mirror", "back": "white"},
        arrays=[{"rows": 3, "columns": 4, "tilt": 30, "pitch": 3, "clearance": 0.3}],
        sensors=[{"name": side, "side": side, "across": [0.1, 0.9]} for side in ("front", "rear")],
    )
    return _KnownAnswer(scene, lambda values: values["dhi"][:, None], True)


KNOWN_ANSWERS = {
    "sun and sky on open ground": _open_ground,
    "view factor of a plate": _under_a_plate,
    "furnace": _furnace,
}
_PARITY = "parity with the CPU"


def _deviation(name: str, backend: Backend, progress: Progress | None) -> float:
    if name == _PARITY:
        return parity_deviation(backend, progress)
    known = KNOWN_ANSWERS[name]()
    values = trace_quietly(known.scene, backend, progress, without_beam=known.without_beam).values
    return float(np.abs(values["irradiance"] / known.irradiance(values) - 1).max())


def check_backend(backend: Backend, progress: Progress | None = None) -> Iterator[Verdict]:
    """A verdict on each known answer and, for a card, on parity. A card's fault ends them."""
    tolerances = dict.fromkeys(KNOWN_ANSWERS, TOLERANCE)
    if backend.name == "cuda":
        tolerances[_PARITY] = PARITY_TOLERANCE
    for name, tolerance in tolerances.items():
        try:
            with gpu_faults(backend):
                deviation = _deviation(name, backend, progress)
        except GpuError as error:
            yield Verdict(name, np.nan, passed=False, failure=str(error))
            return
        yield Verdict(name, deviation, passed=bool(deviation <= tolerance))

"""The built-in materials: compact curves, with their sources in docs/materials.md."""

from typing import Literal, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from .bins import fine_bins

# fmt: off
_WAVELENGTHS = (  # nm
    280, 350, 400, 450, 500, 550, 600, 680, 700, 750, 800, 900, 980, 1100, 1200, 1300, 1450, 1650,
    1800, 1950, 2200, 2500, 4000)
# Reflectance at each of those wavelengths, with straight lines between them.
_PERCENT = {
    "green_grass": (
        2, 2, 3, 4, 5, 10, 7, 4, 10, 42, 48, 49, 46, 49, 42, 42, 13, 27, 23, 4, 14, 5, 2),
    "dry_grass": (
        2, 3, 5, 9, 12, 16, 19, 24, 25, 28, 30, 32, 33, 35, 35, 36, 29, 34, 32, 24, 25, 16, 5),
    "soil": (
        3, 5, 6, 8, 10, 13, 16, 19, 20, 21, 22, 23, 24, 25, 26, 27, 25, 28, 28, 24, 25, 19, 6),
    "sand": (
        8, 12, 15, 19, 22, 26, 29, 32, 33, 34, 35, 36, 37, 39, 41, 43, 40, 46, 47, 36, 45, 35, 10),
    "gravel": (
        9, 11, 14, 16, 17, 19, 20, 22, 22, 23, 24, 25, 26, 27, 28, 29, 30, 32, 33, 31, 32, 20, 8),
    "concrete": (
        11, 15, 18, 22, 25, 28, 30, 31, 32, 32, 32, 31, 31, 31, 32, 32, 32, 34, 34, 31, 33, 26, 8),
    "asphalt": (
        4, 5, 6, 7, 8, 9, 10, 11, 11, 12, 12, 13, 14, 15, 16, 17, 18, 20, 20, 20, 20, 19, 7),
    "snow": (
        93, 95, 96, 96, 96, 96, 95, 94, 93, 92, 89, 82, 70, 70, 45, 40, 5, 8, 13, 1, 9, 2, 1),
    "water": (
        0.5, 1, 1, 1.3, 1.5, 1.8, 1, 0.3, 0.2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
    "white_membrane": (
        8, 10, 42, 76, 80, 81, 82, 84, 84, 84, 84, 82, 82, 80, 58, 76, 60, 62, 30, 32, 26, 8, 4),
    "galvanised_steel": (
        25, 30, 34, 37, 39, 40, 40, 39, 39, 38, 37, 35, 34, 38, 43, 47, 52, 57, 60, 62, 65, 67, 70),
    "aluminium": (
        60, 66, 70, 72, 73, 73, 73, 72, 71, 69, 66, 69, 74, 78, 80, 81, 82, 83, 83, 83, 83, 82, 60),
    "white_backsheet": (
        7, 9, 45, 82, 85, 85, 84, 83, 83, 82, 81, 79, 78, 75, 66, 70, 60, 52, 42, 38, 26, 14, 5),
}
# fmt: on


class MaterialKeys(TypedDict, total=False):
    """The keys that a scene's [materials] would give beside the reflectance."""

    type: Literal["glass", "metal"]
    transmittance: float
    roughness: float
    refractive_index: float
    coating: bool


class BuiltIn(NamedTuple):
    """A material that needs no entry in the scene."""

    reflectance: float | None  # None for the curve of the same name
    options: MaterialKeys


BUILT_INS = {name: BuiltIn(None, {}) for name in _PERCENT} | {
    "water": BuiltIn(None, {"type": "glass", "refractive_index": 1.333}),
    "galvanised_steel": BuiltIn(None, {"type": "metal", "roughness": 0.3}),
    "aluminium": BuiltIn(None, {"type": "metal", "roughness": 0.2}),
    "black_backsheet": BuiltIn(0.045, {}),
    "module_glass": BuiltIn(0.03, {"type": "glass", "coating": True}),
    "glass": BuiltIn(0.0, {"type": "glass", "transmittance": 0.97}),
}
_OTHER_SPELLINGS = {
    "grass": "green_grass",
    "grass_green": "green_grass",
    "grass_dry": "dry_grass",
    "galvanized_steel": "galvanised_steel",
    "aluminum": "aluminium",
}


def built_in_name(written: str) -> str | None:
    """The key of BUILT_INS that a user means, whatever the case and spelling, or None."""
    name = written.strip().lower().replace(" ", "_").replace("-", "_")
    name = _OTHER_SPELLINGS.get(name, name)
    return name if name in BUILT_INS else None


def built_in_reflectance(name: str) -> NDArray:
    """[bin]: the reflectance, from 0 to 1, of a key of BUILT_INS."""
    bins = fine_bins()
    grey = BUILT_INS[name].reflectance
    if grey is not None:
        return np.full(bins.count, grey)
    percent = np.interp(bins.samples, _WAVELENGTHS, _PERCENT[name])
    return bins.mean(percent / 100)

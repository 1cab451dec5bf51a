"""Turning the scene's names, numbers and files into materials."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, suggest, warn
from ..scene.fields import CurveFile
from ..scene.schema import Scene
from ..scene.surroundings import BrdfChoice, Level, MaterialSpec, Patch, Strip
from .bins import broadband, fine_bins, power_within
from .brdf import Brdf, brdf_of
from .colour import Tint, scaled_to
from .curves import as_curve_file, fractions, read_curve, wavelengths_of
from .library import BUILT_INS, built_in_name, built_in_reflectance
from .specular import COSINES, glass_reflectance, rough_albedo

# A spectrum as the scene gives it: a grey value, a name or a path, or a file with its options.
Source = float | str | CurveFile

# The share of AM1.5G that a file must span to pass without a warning. One from 350 to 2500 nm,
# as field spectrometers give, does. One that stops with silicon at 1100 nm does not.
_LEAST_COVERED = 0.85
_ROUNDING = 1e-6  # by which reflectance and transmittance together may pass 1
_WHITE = 1.0  # scaled to a level, this makes a grey ground of that albedo


@dataclass(frozen=True, eq=False)
class Material:
    """A specular lobe takes its share first. Reflectance and transmittance divide the rest."""

    name: str
    reflectance: Tint
    transmittance: Tint
    specular_share: NDArray | None = None  # [cosine], against COSINES; None for a matt surface
    is_metal: bool = False  # the specular lobe has the colour of `reflectance`, not none
    roughness: float = 0.0  # RMS slope
    brdf: Brdf | None = None  # of a ground cover that is not matt

    @property
    def transmits(self) -> bool:
        """Whether any light passes through it."""
        return self.transmittance.grey != 0

    @property
    def is_glass(self) -> bool:
        """Whether it mirrors without colouring the light."""
        return self.specular_share is not None and not self.is_metal


def _file_spectrum(scene: Scene, source: CurveFile, key: str) -> NDArray:
    curve = read_curve(scene, source, key)
    wavelengths = wavelengths_of(curve, source, key)
    values = fractions(curve, source, key)
    shortest = wavelengths[0]
    longest = wavelengths[-1]
    covered = broadband(power_within(shortest, longest))
    if covered < _LEAST_COVERED:
        warn(
            f"{key}: {curve.table.path.name} covers {shortest:g} to {longest:g} nm, "
            f"which holds {covered:.0%} of sunlight. Its end values stand for the rest."
        )
    bins = fine_bins()
    return bins.mean(np.interp(bins.samples, wavelengths, values))


def _is_path(text: str) -> bool:
    if text.replace(".", "").isdecimal():  # a number in quotes, whose decimals are no suffix
        return False
    return bool(PurePath(text).suffix) or "/" in text


def _unknown(scene: Scene, name: str, key: str) -> InputError:
    """The refusal of a name that is no material's."""
    digits = name.replace(".", "").replace(",", "").rstrip("% ")
    if digits.isdecimal():
        return InputError(f"{key} = {name!r} is text. Write a number from 0 to 1 without quotes.")
    known = [*scene.materials, *BUILT_INS]
    if key == "ground.albedo":
        known.append("weather")
    return InputError(f"{key}: there is no material {name!r}. {suggest(name, known)}")


def spectrum_of(scene: Scene, source: Source, key: str) -> NDArray:
    """[bin]: the value, from 0 to 1, of a number, a built-in name or a file."""
    if isinstance(source, float | int):
        return np.full(fine_bins().count, float(source))
    if isinstance(source, str):
        if name := built_in_name(source):
            return built_in_reflectance(name)
        if not _is_path(source):
            raise _unknown(scene, source, key)
    return _file_spectrum(scene, as_curve_file(source), key)


def _at_its_brightest(tint: Tint) -> NDArray:
    """[bin]: the spectrum at the highest level that it may be scaled to, under AM1.5G."""
    if tint.level is None:
        return tint.spectrum
    level = np.max(tint.level) if isinstance(tint.level, float | int | list) else 1.0
    return scaled_to(tint.spectrum[None], np.array([level]), fine_bins().reference[None])[0]


def _check_energy(reflectance: Tint, transmittance: NDArray, key: str) -> None:
    """Refuse a material that would give out more light than it gets."""
    total = _at_its_brightest(reflectance) + transmittance
    if total.max() > 1 + _ROUNDING:
        wavelength = fine_bins().edges[np.argmax(total)]
        raise InputError(
            f"{key}: reflectance plus transmittance is {total.max():.3g} at "
            f"{wavelength:g} nm; the limit is 1. Lower one of them."
        )


def _transmittance_source(options: MaterialSpec) -> Source:
    if options.transmittance is not None:
        return options.transmittance
    clear_pane = options.type == "glass" and options.reflectance is None
    return 1.0 if clear_pane else 0.0


def _specular_share(options: MaterialSpec, transmittance: NDArray) -> NDArray | None:
    if options.type == "glass":
        faces = 2 if transmittance.any() else 1  # light that goes through meets the far face too
        return glass_reflectance(options.refractive_index, options.coating, faces)
    if options.type == "metal":
        return rough_albedo(options.roughness) if options.roughness else np.ones_like(COSINES)
    return None


def _build(scene: Scene, name: str, options: MaterialSpec, key: str) -> Material:
    spectrum = spectrum_of(scene, options.reflectance or 0.0, f"{key}.reflectance")
    reflectance = Tint(spectrum, level=options.scale_to, key=f"{key}.scale_to")
    transmittance = spectrum_of(scene, _transmittance_source(options), f"{key}.transmittance")
    _check_energy(reflectance, transmittance, key)
    return Material(
        name=name,
        reflectance=reflectance,
        transmittance=Tint(transmittance),
        specular_share=_specular_share(options, transmittance),
        is_metal=options.type == "metal",
        roughness=options.roughness,
    )


def _named(scene: Scene, name: str, key: str) -> Material:
    """The scene's own material of this name, or else the built-in one."""
    if name in scene.materials:
        return _build(scene, name, scene.materials[name], f"materials.{name}")
    built_in = built_in_name(name)
    if built_in is None:
        raise _unknown(scene, name, key)
    options = MaterialSpec(reflectance=built_in, **BUILT_INS[built_in].options)
    return _build(scene, built_in, options, key)


def _bare_cover(scene: Scene, source: Source, key: str) -> Material:
    """A named material, or a matt one with the reflectance of a number or a file."""
    if isinstance(source, str) and (source in scene.materials or built_in_name(source)):
        return _named(scene, source, key)
    return Material(
        name="ground",
        reflectance=Tint(spectrum_of(scene, source, key)),
        transmittance=Tint(np.zeros(fine_bins().count)),
    )


def _ground_cover(scene: Scene, source: Source, key: str, level: Level | None) -> Material:
    """An opaque material, scaled to any `level`, on which the scene's snow lies."""
    material = _bare_cover(scene, source, key)
    if material.transmits:
        raise InputError(f"{key}: light cannot pass through the ground. Use an opaque material.")
    tint = material.reflectance
    if level is not None:
        level_key = key if source == _WHITE else "ground.scale_to"
        tint = replace(tint, level=level, key=level_key)
    if scene.ground.snow:
        snow = spectrum_of(scene, scene.ground.snow.reflectance, "ground.snow.reflectance")
        tint = replace(tint, snow=snow)
    return replace(material, reflectance=tint)


def _with_brdf(cover: Material, choice: BrdfChoice, key: str) -> Material:
    brdf = brdf_of(choice, key)
    if brdf and cover.specular_share is not None:
        raise InputError(
            f"{key}: {cover.name} is a glass or a metal, which has its own. Remove it."
        )
    return replace(cover, brdf=brdf)


class MaterialBook:
    """The materials that a scene uses, numbered in the order in which they are first asked for."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.materials: list[Material] = []
        self._numbers: dict[Hashable, int] = {}
        for name in scene.materials:  # a mistake in an unused material is still a mistake
            _named(scene, name, "materials")

    def _add(self, identity: Hashable, material: Material) -> int:
        self._numbers[identity] = len(self.materials)
        self.materials.append(material)
        return self._numbers[identity]

    def find(self, name: str, key: str) -> int:
        """The number of a material of the scene's own, or a built-in one."""
        if name in self._numbers:
            return self._numbers[name]
        return self._add(name, _named(self.scene, name, key))

    def add_ground(self) -> int:
        """Add the material of the open ground, and return its number."""
        key = "ground.albedo"
        albedo = self.scene.ground.albedo
        if isinstance(albedo, list):
            cover = _ground_cover(self.scene, _WHITE, key, level=albedo)
        elif albedo == "weather":
            cover = _ground_cover(self.scene, _WHITE, key, level="weather")
        else:
            cover = _ground_cover(self.scene, albedo, key, level=self.scene.ground.scale_to)
        return self._add(key, _with_brdf(cover, self.scene.ground.brdf, "ground.brdf"))

    def find_cover(self, spec: Patch | Strip, key: str) -> int:
        """The number of a patch's or a strip's material, on which snow lies too."""
        source = spec.material
        # Covers that are numbers stay apart even when equal, since a sweep may change only one.
        identity = ("cover", key if isinstance(source, float) else repr(source), repr(spec.brdf))
        if identity in self._numbers:
            return self._numbers[identity]
        cover = _ground_cover(self.scene, source, f"{key}.material", level=None)
        return self._add(identity, _with_brdf(cover, spec.brdf, f"{key}.brdf"))

"""Turning the scene's names, numbers and files into materials."""

from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, suggest, warn
from ..scene.fields import CurveFile
from ..scene.schema import Scene
from ..scene.surroundings import MaterialSpec
from .bins import broadband, fine_bins, power_within
from .colour import Tint, scaled_to
from .curves import as_curve_file, fractions, read_curve, wavelengths_of
from .library import BUILT_INS, built_in_name, built_in_reflectance
from .specular import COSINES, glass_reflectance, rough_albedo

Source = float | str | CurveFile


@dataclass(frozen=True, eq=False)
class Material:
    """A specular lobe takes its share first. Reflectance and transmittance divide the rest."""

    name: str
    reflectance: Tint
    transmittance: Tint
    specular_share: NDArray | None = None  # against the cosine of incidence
    is_metal: bool = False  # the specular lobe has the colour of `reflectance`, not none
    roughness: float = 0.0

    @property
    def transmits(self) -> bool:
        return self.transmittance.grey != 0

    @property
    def is_glass(self) -> bool:
        return self.specular_share is not None and not self.is_metal


def _file_spectrum(scene: Scene, source: CurveFile, key: str) -> NDArray:
    curve = read_curve(scene, source, key)
    wavelengths, values = wavelengths_of(curve, source, key), fractions(curve, source, key)
    covered = broadband(power_within(wavelengths[0], wavelengths[-1]))
    if covered < 0.85:
        warn(
            f"{key}: {curve.table.path.name} covers {wavelengths[0]:g} to {wavelengths[-1]:g} nm, "
            f"which holds {covered:.0%} of sunlight. Its end values stand for the rest."
        )
    return fine_bins().mean(np.interp(fine_bins().samples, wavelengths, values))


def _is_name(source: Source) -> bool:
    return isinstance(source, str) and not PurePath(source).suffix and "/" not in source


def _unknown(scene: Scene, name: str, key: str) -> InputError:
    if name.replace(".", "").replace(",", "").rstrip("% ").isdecimal():
        return InputError(f"{key} = {name!r} is text. Write a number from 0 to 1 without quotes.")
    hint = suggest(name, [*scene.materials, *BUILT_INS, *["weather"] * (key == "ground.albedo")])
    return InputError(f"{key}: there is no material {name!r}. {hint}")


def spectrum_of(scene: Scene, source: Source, key: str) -> NDArray:
    """The value in each fine bin of a number, a built-in name or a file."""
    if isinstance(source, float | int):
        return np.full(fine_bins().count, float(source))
    if isinstance(source, str):
        if name := built_in_name(source):
            return built_in_reflectance(name)
        if _is_name(source) or source.replace(".", "").isdecimal():
            raise _unknown(scene, source, key)
    return _file_spectrum(scene, as_curve_file(source), key)


def _check_energy(reflectance: Tint, transmittance: NDArray, key: str) -> None:
    highest, bins = reflectance.spectrum, fine_bins()
    if reflectance.level is not None:
        level = 1.0 if reflectance.level == "weather" else np.max(reflectance.level)
        highest = scaled_to(highest[None], np.array([level]), bins.reference[None])[0]
    total = highest + transmittance
    if total.max() > 1 + 1e-6:
        raise InputError(
            f"{key}: reflectance plus transmittance is {total.max():.3g} at "
            f"{bins.edges[np.argmax(total)]:g} nm; the limit is 1. Lower one of them."
        )


def _build(scene: Scene, name: str, options: MaterialSpec, key: str) -> Material:
    spectrum = spectrum_of(scene, options.reflectance or 0.0, f"{key}.reflectance")
    reflectance = Tint(spectrum, options.scale_to, key=f"{key}.scale_to")
    clear_pane = (
        options.type == "glass" and options.reflectance is None and options.transmittance is None
    )
    transmittance = spectrum_of(
        scene, options.transmittance or float(clear_pane), f"{key}.transmittance"
    )
    _check_energy(reflectance, transmittance, key)
    share = None
    if options.type == "glass":
        faces = 2 if transmittance.any() else 1
        share = glass_reflectance(options.refractive_index, options.coating, faces)
    elif options.type == "metal":
        share = rough_albedo(options.roughness) if options.roughness else np.ones_like(COSINES)
    is_metal = options.type == "metal"
    return Material(name, reflectance, Tint(transmittance), share, is_metal, options.roughness)


class MaterialBook:
    """The materials that a scene uses, numbered in the order in which they are first asked for."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.materials: list[Material] = []
        self._numbers: dict[object, int] = {}
        for name in scene.materials:  # a mistake in an unused material is still a mistake
            self._named(name, "materials")

    def _named(self, name: str, key: str) -> Material:
        if name in self.scene.materials:
            return _build(self.scene, name, self.scene.materials[name], f"materials.{name}")
        built_in = built_in_name(name)
        if built_in is None:
            raise _unknown(self.scene, name, key)
        options = MaterialSpec(reflectance=built_in, **BUILT_INS[built_in].options)
        return _build(self.scene, built_in, options, key)

    def _add(self, identity: object, material: Material) -> int:
        self._numbers[identity] = len(self.materials)
        self.materials.append(material)
        return self._numbers[identity]

    def find(self, name: str, key: str) -> int:
        """The number of a material of the scene's own, or a built-in one."""
        return (
            self._numbers[name]
            if name in self._numbers
            else self._add(name, self._named(name, key))
        )

    def _ground_cover(
        self, source: Source, key: str, level: float | list[float] | str | None
    ) -> Material:
        if isinstance(source, str) and (source in self.scene.materials or built_in_name(source)):
            material = self._named(source, key)
        else:
            material = _build(self.scene, "ground", MaterialSpec(reflectance=0.0), key)
            material = replace(material, reflectance=Tint(spectrum_of(self.scene, source, key)))
        if material.transmits:
            raise InputError(
                f"{key}: light cannot pass through the ground. Use an opaque material."
            )
        tint, snow = material.reflectance, self.scene.ground.snow
        if level is not None:
            tint = replace(tint, level=level, key=key if source == 1.0 else "ground.scale_to")
        if snow:
            tint = replace(
                tint, snow=spectrum_of(self.scene, snow.reflectance, "ground.snow.reflectance")
            )
        return replace(material, reflectance=tint)

    def add_ground(self) -> int:
        albedo = self.scene.ground.albedo
        if isinstance(albedo, list) or albedo == "weather":
            return self._add("ground.albedo", self._ground_cover(1.0, "ground.albedo", albedo))  # type: ignore[arg-type]
        cover = self._ground_cover(albedo, "ground.albedo", self.scene.ground.scale_to)
        return self._add("ground.albedo", cover)

    def find_cover(self, source: Source, key: str) -> int:
        """The number of a patch's or a strip's material, on which snow lies too."""
        identity = ("cover", key if isinstance(source, float) else repr(source))
        if identity in self._numbers:
            return self._numbers[identity]
        return self._add(identity, self._ground_cover(source, key, None))

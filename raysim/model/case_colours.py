"""A case's colours: each material's reflectance, then each one's transmittance, then the twins.

Ground that is not matt becomes so under snow. It has a *twin* for those steps, and is itself absent
from them. A path that meets it counts for both: with its relief for the one, and without for the
other. So one trace still serves all the steps.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..geometry.world import World
from ..optics.colour import Colour, Tint
from ..scene.schema import Scene
from ..scene.surroundings import AlbedoLaw
from ..sky.albedometer import as_measured
from ..sky.light import Light, colour_of
from ..weather.albedo import SNOW_ALBEDO


def twin_places(world: World) -> dict[int, int]:
    """For each material that is not matt, the place of its twin among the colours."""
    directional = [index for index, material in enumerate(world.materials) if material.brdf]
    return {index: 2 * len(world.materials) + twin for twin, index in enumerate(directional)}


def with_twin(world: World, colours: list[Colour], material: int) -> list[Colour]:
    """A material's reflectance, and its twin if it has one. At any step they add up to it."""
    twin = twin_places(world).get(material)
    return [colours[material]] if twin is None else [colours[material], colours[twin]]


def _snowy_steps(colour: Colour, steps: int) -> NDArray:
    if colour.snowy is not None:
        return colour.snowy
    if colour.tint.level == "weather" and colour.levels is not None:
        return colour.levels > SNOW_ALBEDO
    return np.zeros(steps, bool)


def case_colours(scene: Scene, world: World, light: Light) -> list[Colour]:
    tints = [material.reflectance for material in world.materials]
    tints += [material.transmittance for material in world.materials]
    colours = [colour_of(tint, scene, light.weather) for tint in tints]
    for index in twin_places(world):
        whole = bare = colours[index]
        brdf = world.materials[index].brdf
        # A law is fitted to an albedometer too, and so holds the relief's effect already.
        if brdf and (whole.tint.level == "weather" or isinstance(whole.tint.level, AlbedoLaw)):
            bare = as_measured(whole, brdf, light)
        snowy = _snowy_steps(whole, len(light.beam))
        twin = Colour(Tint(np.zeros_like(whole.tint.spectrum)))
        if (snowy & light.lit).any():
            bare = replace(bare, present=~snowy)
            twin = replace(whole, present=snowy)
        colours[index] = bare
        colours.append(twin)
    return colours

"""The scene's boxes and meshes."""

from dataclasses import replace

import numpy as np

from ..errors import InputError, suggest
from ..optics.materials import MaterialBook
from ..scene.schema import Scene
from ..scene.surroundings import SceneObject
from .mesh import Finish, Mesh, box, joined, part, turned
from .meshfile import read_mesh
from .surface import Surface

THICKEST_SHEET = 0.1  # metres: a thinner box that lets light through is one sheet, not two
_USUAL_SIZES = (0.05, 500.0)


def _box(spec: SceneObject, finish: Finish, transmits: bool, ground: Surface, name: str) -> Mesh:
    size = np.array(spec.box)
    low, high = size * [-0.5, -0.5, 0], size * [0.5, 0.5, 1]
    triangles, thinnest = box(low, high), int(np.argmin(size))
    if size[thinnest] == 0 or (transmits and size[thinnest] <= THICKEST_SHEET):
        triangles = triangles[(box(0, 1)[..., thinnest] == 1).all(axis=1)]
        triangles[..., thinnest] = (low[thinnest] + high[thinnest]) / 2
    position = np.array([*spec.position, float(ground.heights(np.array(spec.position)))][:3])
    return part(name, triangles @ turned(spec.rotation) + position, finish)


def object_mesh(scene: Scene, index: int, book: MaterialBook, ground: Surface) -> Mesh:
    """The object as one part, in the scene's coordinates."""
    spec, key = scene.objects[index], f"objects.{index}"
    name = f"{key} ({spec.name})" if spec.name else key
    usual = book.find(spec.material, f"{key}.material")
    if spec.box:
        return _box(spec, Finish(usual), book.materials[usual].transmits, ground, name)
    pieces = read_mesh(scene, spec, key, _USUAL_SIZES)
    known = sorted({piece_name for piece in pieces for piece_name in piece.names})
    for wanted in spec.materials:
        if wanted not in known:
            raise InputError(
                f"{key}.materials: the mesh has no part {wanted!r}. {suggest(wanted, known)}"
            )
    parts = []
    for piece in pieces:
        chosen = next((n for n in piece.names if n in spec.materials), None)
        material = (
            book.find(spec.materials[chosen], f"{key}.materials.{chosen}") if chosen else usual
        )
        parts.append(part(name, piece.triangles, Finish(material)))
    return replace(joined(parts), part_starts=np.zeros(1, int), part_names=(name,))

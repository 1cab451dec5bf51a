"""Reading a mesh file into the scene's axes and metres."""

import io
import logging
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import trimesh
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError, blame, warn
from ..files.reading import check_unpacked_size, decode, read_bytes
from ..scene.schema import Scene, locate
from ..scene.surroundings import MeshPlacement
from .mesh import turned

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "in": 0.0254, "ft": 0.3048}
# The file's x, y and z axes in the scene's, by which of them is up.
_UPRIGHT = {
    "z": np.eye(3),
    "y": np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "x": np.roll(np.eye(3), -1, 1),
}
_ZIPPED = ("3mf", "3dxml", "zae", "zip")


class NamedTriangles(NamedTuple):
    names: tuple[str, ...]  # of its node, its geometry and its material, as far as it has them
    triangles: NDArray


class _Neighbours(trimesh.resolvers.FilePathResolver):
    """Gives a glTF the buffers beside it, and nothing that lies elsewhere or on a network."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self.folder = path.parent.resolve()

    def get(self, name: str) -> bytes:
        path = (self.folder / name.strip()).resolve()
        if not path.is_relative_to(self.folder) or path.suffix.lower() not in (".bin", ".mtl"):
            raise FileNotFoundError(name)
        return read_bytes(path)


def _checked_stl(content: bytes) -> None:
    count = int.from_bytes(content[80:84], "little")
    is_text = (
        content.lstrip(b"\xef\xbb\xbf \r\n").lower().startswith(b"solid")
        and b"\0" not in content[:2000]
    )
    if len(content) != 84 + 50 * count and not (is_text and b"endsolid" in content[-2000:].lower()):
        raise InputError("this STL is cut short or damaged. Export it again.")


def _checked_ply(content: bytes) -> None:
    header, _, body = content.partition(b"end_header")
    counts = [int(count) for count in re.findall(rb"element \w+ (\d+)", header)]
    what = "the PLY declares {} vertices and faces"
    limits.check(sum(counts), 4 * limits.TRIANGLES, what, "Simplify the mesh.")
    if b"format ascii" in header and len(body.strip().splitlines()) < sum(counts):
        raise InputError("this PLY is cut short. Export it again.")


def _obj_by_material(text: str) -> bytes:
    """An OBJ with an object for each part and material, so that both have names without an MTL."""
    lines, group, material = [], "", ""
    for line in text.split("\n"):
        word, _, rest = line.strip().partition(" ")
        if word in ("o", "g", "usemtl"):
            group, material = (
                (group, rest.strip()) if word == "usemtl" else (rest.strip(), material)
            )
            lines.append(f"o {group}\x1f{material}\x1f")
        elif word == "f" and len(rest.split()) < 3:
            raise InputError(
                "this OBJ has a face of under three corners, as if cut short. Export it again."
            )
        elif word != "mtllib":
            lines.append(line)
    return "\n".join(lines).encode()


def _load(path: Path) -> Any:
    kind, content = path.suffix.lower().lstrip("."), read_bytes(path)
    if kind not in trimesh.exchange.load.mesh_formats():
        raise InputError(
            f"{kind!r} is no mesh format that trimesh reads. Export STL, OBJ, PLY or GLB."
        )
    if not content:
        raise InputError("the file is empty. Export the mesh again.")
    options: dict[str, Any] = {}
    if kind == "stl":
        _checked_stl(content)
        content = content.removeprefix(b"\xef\xbb\xbf")
    elif kind == "ply":
        _checked_ply(content)
    elif kind == "obj":
        content = _obj_by_material(decode(content, path))
        options = {"split_objects": True, "group_material": False, "skip_materials": True}
    logger = logging.getLogger("trimesh")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # a missing texture is no concern of ours
    try:
        if kind in _ZIPPED:
            check_unpacked_size(content)
        stream = io.BytesIO(content)
        return trimesh.load_scene(
            stream, kind, resolver=_Neighbours(path), process=False, **options
        )
    except InputError:
        raise
    except Exception as error:  # each of trimesh's readers fails in its own ways
        raise InputError(
            f"cannot be read as {kind.upper()} ({str(error)[:120]}). It may be cut short; "
            "export it again."
        ) from None
    finally:
        logger.setLevel(level)


def _pieces(loaded: Any) -> list[NamedTriangles]:
    nodes = [(node, *loaded.graph[node]) for node in loaded.graph.nodes_geometry]
    nodes = [entry for entry in nodes if isinstance(loaded.geometry[entry[2]], trimesh.Trimesh)]
    total = sum(len(loaded.geometry[name].faces) for _, _, name in nodes)
    limits.check(total, limits.TRIANGLES, "the mesh has {} triangles", "Simplify it.")
    pieces = []
    for node, transform, name in nodes:
        mesh = loaded.geometry[name]
        faces, vertices = np.asarray(mesh.faces), np.asarray(mesh.vertices, float)
        if not len(faces):
            continue
        if faces.ndim != 2 or faces.min() < 0 or faces.max() >= len(vertices):
            raise InputError(
                "faces refer to corners that are missing, as if cut short. Export it again."
            )
        if (
            not (np.abs(vertices) < 1e12).all(axis=1)[faces].all()
            or not np.isfinite(transform).all()
        ):
            raise InputError(
                "some corners are NaN or infinite. Repair the mesh and export it again."
            )
        material = getattr(getattr(mesh.visual, "material", None), "name", None)
        names = [
            *str(name).split("\x1f")[:2],
            *([] if "\x1f" in str(name) else [str(node), material]),
        ]
        triangles = trimesh.transform_points(vertices, transform)[faces]
        sides = triangles[:, 1:] - triangles[:, :1]
        area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        real = area > 1e-9 * (sides**2).sum(axis=(1, 2))
        if real.any():
            pieces.append(NamedTriangles(tuple(filter(None, names)), triangles[real]))
    if not pieces:
        raise InputError(
            "holds no triangles with any area. Export the surfaces, not lines or points."
        )
    return pieces


def read_mesh(
    scene: Scene, placement: MeshPlacement, key: str, usual: tuple[float, float]
) -> list[NamedTriangles]:
    """The mesh's pieces in place. A size outside the `usual` range of metres gets a warning."""
    assert placement.mesh is not None
    path = locate(scene, placement.mesh, f"{key}.mesh")
    with blame(path):
        try:
            pieces = _pieces(_load(path))
        except InputError as error:
            raise InputError(f"{key}.mesh: {error.args[0]}", error.file) from None
    up = placement.up or ("y" if path.suffix.lower() in (".glb", ".gltf") else "z")
    axes = METRES[placement.units] * _UPRIGHT[up] @ turned(placement.rotation)
    position = np.array([*placement.position, 0.0][:3])
    pieces = [NamedTriangles(names, triangles @ axes + position) for names, triangles in pieces]
    extents = np.ptp(np.concatenate([piece.triangles for piece in pieces]), axis=(0, 1))
    size = " × ".join(f"{extent:,.3g}" for extent in extents)
    if not usual[0] <= extents.max() <= usual[1]:
        warn(
            f'{key}: {path.name} measures {size} m. If that is wrong, set its units, such as "mm".'
        )
    return pieces

"""A rigid section of a row: its tables and the racking that turns with them.

Its frame has x along the row, y up the slope and z out of the front. The origin is the middle of
the rear plane or, on a tracker, of the axis.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import limits
from ..errors import InputError
from ..optics.materials import MaterialBook
from ..scene.plant import Array, Module
from .mesh import Finish, Mesh, box, joined, part, repeated, tube
from .module import ModuleShape, module_mesh, module_shape


@dataclass(frozen=True)
class TableShape:
    module: ModuleShape
    stack: int
    column_pitch: float
    level_pitch: float
    rear_plane: float  # its z
    racking_depth: float  # from the rear plane to the back of the frames, rails and purlins

    @property
    def span(self) -> float:
        return (self.stack - 1) * self.level_pitch + self.module.size[1]

    def length(self, columns: ArrayLike) -> NDArray:
        """Of a section of that many tables."""
        return (np.asarray(columns) - 1) * self.column_pitch + self.module.size[0]

    def module_corners(self, columns: ArrayLike, column: NDArray, level: NDArray) -> NDArray:
        """The lower left corner of the rear of modules, counted from 0 in a section of
        `columns`."""
        x = column * self.column_pitch - self.length(columns) / 2
        return np.stack(
            np.broadcast_arrays(x, level * self.level_pitch - self.span / 2, self.rear_plane), -1
        )

    def slab(self, columns: ArrayLike) -> NDArray:
        """[..., low or high, xyz]: the bounds of a section's modules, without their racking."""
        half = self.length(columns) / 2
        low = np.broadcast_arrays(-half, -self.span / 2, self.rear_plane)
        high = np.broadcast_arrays(half, self.span / 2, self.rear_plane + self.module.thickness)
        return np.stack([np.stack(low, -1), np.stack(high, -1)], -2)


def table_shape(array: Array, module: Module, key: str) -> TableShape:
    shape = module_shape(module, array.orientation)
    frame_depth = module.frame.depth if module.frame else 0.0
    depth = frame_depth + sum(bars.size[1] for bars in (array.rails, array.purlins) if bars)
    rear_plane = 0.0
    if array.tracker:
        radius = array.torque_tube.diameter / 2 if array.torque_tube else 0.0
        offset = array.tracker.axis_offset
        rear_plane = (radius + depth + 0.002 if radius else depth) if offset is None else offset
        if radius and rear_plane < radius + frame_depth - 1e-9:
            raise InputError(
                f"{key}.tracker.axis_offset = {rear_plane:g}: the modules cut through their torque "
                f"tube. It must be at least {radius + frame_depth:g} m."
            )
    pitches = shape.size[0] + array.module_gap, shape.size[1] + array.stack_gap
    return TableShape(shape, array.stack, *pitches, rear_plane, depth)


def _racking(
    array: Array, module: Module, shape: TableShape, columns: int, book: MaterialBook, key: str
) -> list[Mesh]:
    parts, length = [], float(shape.length(columns))
    z = shape.rear_plane - (module.frame.depth if module.frame else 0.0)
    if rails := array.rails:
        (width, depth), half = rails.size, (rails.length or shape.span) / 2
        finish = Finish(book.find(rails.material, f"{key}.rails.material"))
        rail = part("rail", box([-width / 2, -half, z - depth], [width / 2, half, z]), finish)
        joints = (np.arange(columns + 1) - columns / 2) * shape.column_pitch
        parts.append(repeated(rail, joints[:, None] * [1, 0, 0]))
        z -= depth
    if purlins := array.purlins:
        width, depth = purlins.size
        finish = Finish(book.find(purlins.material, f"{key}.purlins.material"))
        purlin = part(
            "purlin", box([-length / 2, -width / 2, z - depth], [length / 2, width / 2, z]), finish
        )
        parts.append(
            repeated(purlin, (np.array(purlins.across)[:, None] - 0.5) * [0, shape.span, 0])
        )
        z -= depth
    if pipe := array.torque_tube:
        finish = Finish(book.find(pipe.material, f"{key}.torque_tube.material"))
        centre = 0.0 if array.tracker else z - pipe.diameter / 2
        triangles = tube(pipe.shape, pipe.diameter, length) + np.array([0, 0, centre])
        parts.append(part("torque tube", triangles, finish))
    return parts


def section_mesh(
    array: Array, module: Module, shape: TableShape, columns: int, book: MaterialBook, key: str
) -> Mesh:
    one = module_mesh(module, shape.module, book)
    what = f"{key}.columns: one row has {{}} triangles"
    limits.check(
        len(one.triangles) * columns * array.stack, limits.TRIANGLES, what, "Give it `sections`."
    )
    column, level = np.divmod(np.arange(columns * array.stack), array.stack)
    modules = repeated(one, shape.module_corners(columns, column, level))
    return joined([modules, *_racking(array, module, shape, columns, book, key)])

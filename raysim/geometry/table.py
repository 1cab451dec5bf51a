"""A rigid section of a row: its tables and the racking that turns with them.

Its frame has x along the row, y up the slope and z out of the front. The origin is the middle of
the rear plane or, on a tracker, of the axis. Lengths are in metres.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import limits
from ..errors import InputError
from ..optics.materials import MaterialBook
from ..scene.kinds import module_key
from ..scene.plant import Array, Module, Purlins, Rails
from .mesh import Finish, Mesh, X, Y, box, joined, part, repeated, tube
from .module import ModuleShape, module_mesh, module_shape

_TUBE_GAP = 0.002  # left by default between a tracker's tube and its racking
_ROUNDING = 1e-9


@dataclass(frozen=True)
class TableShape:
    """The sizes that every table of an array shares."""

    module: ModuleShape
    stack: int
    column_pitch: float  # from one table to the next along the row
    level_pitch: float  # from one module to the next up the slope
    rear_plane: float  # its z
    racking_depth: float  # from the rear plane to the back of the frames, rails and purlins

    @property
    def span(self) -> float:
        """Metres from a table's lower edge to its upper edge."""
        return (self.stack - 1) * self.level_pitch + self.module.size[Y]

    def length(self, columns: ArrayLike) -> NDArray:
        """Metres from end to end of a section of that many tables."""
        return (np.asarray(columns) - 1) * self.column_pitch + self.module.size[X]

    def module_corners(self, columns: ArrayLike, column: NDArray, level: NDArray) -> NDArray:
        """[..., xyz]: the lower left corners of modules' rears, in a section of `columns` tables.

        `column` and `level` count from 0.
        """
        x = column * self.column_pitch - self.length(columns) / 2
        y = level * self.level_pitch - self.span / 2
        return _points(x, y, self.rear_plane)

    def slab(self, columns: ArrayLike) -> NDArray:
        """[..., low or high, xyz]: the bounds of a section's modules, without their racking."""
        half_length = self.length(columns) / 2
        low = _points(-half_length, -self.span / 2, self.rear_plane)
        high = _points(half_length, self.span / 2, self.rear_plane + self.module.thickness)
        return np.stack([low, high], axis=-2)


def _points(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> NDArray:
    """[..., xyz] from coordinates that broadcast together."""
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1)


def table_shape(array: Array, module: Module, key: str) -> TableShape:
    """The sizes of the array's tables. `key` names the array in messages."""
    shape = module_shape(module, array.orientation, module_key(array.module))
    bar_depths = [bars.size[1] for bars in (array.rails, array.purlins) if bars]
    racking_depth = _frame_depth(module) + sum(bar_depths)
    return TableShape(
        module=shape,
        stack=array.stack,
        column_pitch=shape.size[X] + array.module_gap,
        level_pitch=shape.size[Y] + array.stack_gap,
        rear_plane=_rear_plane(array, module, racking_depth, key),
        racking_depth=racking_depth,
    )


def _frame_depth(module: Module) -> float:
    return module.frame.depth if module.frame else 0.0


def _rear_plane(array: Array, module: Module, racking_depth: float, key: str) -> float:
    """The z of the rear plane: on a tracker, how far it lies in front of the axis."""
    if not array.tracker:
        return 0.0
    offset = array.tracker.axis_offset
    if not array.torque_tube:
        return racking_depth if offset is None else offset
    radius = array.torque_tube.diameter / 2
    if offset is None:
        return radius + racking_depth + _TUBE_GAP
    least = radius + _frame_depth(module)
    if offset < least - _ROUNDING:
        raise InputError(
            f"{key}.tracker.axis_offset = {offset:g}: the modules cut through their torque tube. "
            f"It must be at least {least:g} m."
        )
    return offset


def section_mesh(
    array: Array, module: Module, shape: TableShape, columns: int, book: MaterialBook, key: str
) -> Mesh:
    """The modules and racking of a section of `columns` tables, in the section's frame."""
    one = module_mesh(module, shape.module, book, module_key(array.module))
    count = columns * array.stack
    what = f"{key}.columns: one row has {{}} triangles"
    limits.check(len(one.triangles) * count, limits.TRIANGLES, what, "Give it `sections`.")
    column, level = np.divmod(np.arange(count), array.stack)
    modules = repeated(one, shape.module_corners(columns, column, level))
    return joined([modules, *_racking(array, module, shape, columns, book, key)])


def _racking(
    array: Array, module: Module, shape: TableShape, columns: int, book: MaterialBook, key: str
) -> list[Mesh]:
    """Rails, purlins and the torque tube, as far as there are any, each behind the one before."""
    parts = []
    length = float(shape.length(columns))
    back = shape.rear_plane - _frame_depth(module)  # the z that the next layer lies against
    if rails := array.rails:
        finish = Finish(book.find(rails.material, f"{key}.rails.material"), solid=True)
        parts.append(_rails(rails, shape, columns, back, finish))
        _, depth = rails.size
        back -= depth
    if purlins := array.purlins:
        finish = Finish(book.find(purlins.material, f"{key}.purlins.material"), solid=True)
        parts.append(_purlins(purlins, shape, length, back, finish))
        _, depth = purlins.size
        back -= depth
    if pipe := array.torque_tube:
        finish = Finish(book.find(pipe.material, f"{key}.torque_tube.material"), solid=True)
        axis = 0.0 if array.tracker else back - pipe.diameter / 2
        triangles = tube(pipe.shape, pipe.diameter, length) + np.array([0, 0, axis])
        parts.append(part("torque tube", triangles, finish))
    return parts


def _rails(rails: Rails, shape: TableShape, columns: int, front: float, finish: Finish) -> Mesh:
    """A rail at each joint between tables and at both ends, behind z = `front`."""
    width, depth = rails.size
    length = rails.length or shape.span
    triangles = box([-width / 2, -length / 2, front - depth], [width / 2, length / 2, front])
    joints = (np.arange(columns + 1) - columns / 2) * shape.column_pitch
    return repeated(part("rail", triangles, finish), _points(joints, 0.0, 0.0))


def _purlins(
    purlins: Purlins, shape: TableShape, length: float, front: float, finish: Finish
) -> Mesh:
    """The purlins along a section of that length, behind z = `front`."""
    width, depth = purlins.size
    triangles = box([-length / 2, -width / 2, front - depth], [length / 2, width / 2, front])
    y = (np.array(purlins.across) - 0.5) * shape.span
    return repeated(part("purlin", triangles, finish), _points(0.0, y, 0.0))

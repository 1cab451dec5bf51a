"""One module: its body, its cells, its frame and its junction boxes."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..optics.materials import MaterialBook
from ..scene.plant import Module
from .mesh import Comb, Finish, Mesh, box, joined, part, repeated, solid_comb


@dataclass(frozen=True)
class ModuleShape:
    """A module as it lies on a table: x along the row, y up the slope, from its lower
    left corner."""

    size: tuple[float, float]
    thickness: float
    inset: float  # from the edge to the active area
    active: tuple[Comb, Comb]  # the cells, or one tooth for the whole active area
    portrait: bool


def _cell_comb(count: int, side: float, module: Module, split: float, key: str) -> Comb:
    assert module.cells is not None
    size = (side - 2 * module.cells.margin - split - (count - 1) * module.cells.gap) / count
    if size < 0.001:
        raise InputError(
            f"module.cells.{key}: {count} cells with their gaps and margins do not fit in "
            f"{side:g} m. "
            "Use fewer cells, or a smaller gap or margin (both are in metres)."
        )
    return Comb(count, size + module.cells.gap, size, split)


def module_shape(module: Module, orientation: str) -> ModuleShape:
    cells, inset = module.cells, module.frame.width if module.frame else 0.0
    if 2 * inset >= min(module.width, module.length):
        raise InputError(
            "module.frame.width covers the whole module. It must be under half its width."
        )
    across, along = solid_comb(module.width - 2 * inset), solid_comb(module.length - 2 * inset)
    if cells:
        inset = cells.margin
        across = _cell_comb(cells.columns, module.width, module, 0.0, "columns")
        rows, split = cells.rows * (1 + cells.half_cut), cells.centre_gap * cells.half_cut
        along = _cell_comb(rows, module.length, module, split, "rows")
    if orientation == "portrait":
        return ModuleShape(
            (module.width, module.length), module.thickness, inset, (across, along), True
        )
    return ModuleShape(
        (module.length, module.width), module.thickness, inset, (along, across), False
    )


def _body(module: Module, shape: ModuleShape, book: MaterialBook) -> Mesh:
    front, back = book.find(module.front, "module.front"), book.find(module.back, "module.back")
    gap = None
    see_through = book.materials[front].transmits and book.materials[back].transmits
    if module.cells:
        glass_glass = module.cells.glass_glass
        clear = book.materials[back].is_glass if glass_glass is None else glass_glass
        gap = Finish(book.find("glass", "module.cells") if clear else back, one_sided=clear)
        see_through = see_through or clear
    # The cells lie in one plane, so light that has passed one face must not meet the pattern again.
    cells = shape.active if module.cells else None
    palette = (
        Finish(back, see_through, matt=True),
        Finish(front, see_through, cells=cells, gap=gap),
        Finish(back, see_through, cells=cells, gap=gap) if see_through else Finish(back),
    )
    body = part("module", box([0, 0, 0], [*shape.size, shape.thickness]), palette[0])
    facing = np.sign(body.area_vectors[:, 2]).astype(int)
    return replace(body, palette=palette, finishes=facing % 3, anchors=body.anchors + shape.inset)


def _frame(module: Module, shape: ModuleShape, book: MaterialBook) -> list[Mesh]:
    if module.frame is None:
        return []
    finish = Finish(book.find(module.frame.material, "module.frame.material"))
    (x, y), w, z = shape.size, module.frame.width, -module.frame.depth
    bars = [(0, 0, x, w), (0, y - w, x, y), (0, w, w, y - w), (x - w, w, x, y - w)]
    return [part("module frame", box([a, b, z], [c, d, 0]), finish) for a, b, c, d in bars]


def _junction_boxes(module: Module, shape: ModuleShape, book: MaterialBook) -> list[Mesh]:
    boxes = module.junction_box
    if boxes is None:
        return []
    if boxes.size[0] * boxes.count > module.width or boxes.size[1] > module.length:
        raise InputError(
            "module.junction_box.size: the boxes are larger than the module. Use metres."
        )
    across = (np.arange(boxes.count) + 0.5) / boxes.count * module.width - boxes.size[0] / 2
    along = boxes.position * (module.length - boxes.size[1])
    order = [0, 1, 2] if shape.portrait else [1, 0, 2]
    offsets = np.column_stack(np.broadcast_arrays(across, along, -boxes.size[2]))
    finish = Finish(book.find(boxes.material, "module.junction_box.material"))
    return [
        repeated(
            part("junction box", box(0, np.array(boxes.size)[order]), finish), offsets[:, order]
        )
    ]


def module_mesh(module: Module, shape: ModuleShape, book: MaterialBook) -> Mesh:
    """The rear plane is at z = 0."""
    extras = _frame(module, shape, book) + _junction_boxes(module, shape, book)
    return joined([_body(module, shape, book), *extras])

"""One module: its body, its cells, its frame and its junction boxes. Lengths are in metres."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..optics.materials import MaterialBook
from ..scene.plant import Cells, Module
from .mesh import Comb, Finish, Mesh, X, Y, Z, box, joined, part, repeated, solid_comb

_SMALLEST_CELL = 0.001
_EDGE, _FRONT, _REAR = range(3)  # places in the palette of a module's body


@dataclass(frozen=True)
class ModuleShape:
    """A module on a table: x along the row and y up the slope, from its lower left corner."""

    size: tuple[float, float]  # along x and y
    thickness: float
    inset: float  # from the edge to the active area
    active: tuple[Comb, Comb]  # along x and y: the cells, or one tooth for the whole active area
    portrait: bool


def module_shape(module: Module, orientation: str, key: str) -> ModuleShape:
    """The module's sizes as it lies in "portrait" or "landscape". `key` names it in messages."""
    inset = module.frame.width if module.frame else 0.0
    if 2 * inset >= min(module.width, module.length):
        raise InputError(
            f"{key}.frame.width covers the whole module. It must be under half its width."
        )
    if cells := module.cells:
        inset = cells.margin
        rows = 2 * cells.rows if cells.half_cut else cells.rows
        split = cells.centre_gap if cells.half_cut else 0.0
        widthwise = _cell_comb(cells, cells.columns, module.width, 0.0, f"{key}.cells.columns")
        lengthwise = _cell_comb(cells, rows, module.length, split, f"{key}.cells.rows")
    else:
        widthwise = solid_comb(module.width - 2 * inset)
        lengthwise = solid_comb(module.length - 2 * inset)
    portrait = orientation == "portrait"
    return ModuleShape(
        size=(module.width, module.length) if portrait else (module.length, module.width),
        thickness=module.thickness,
        inset=inset,
        active=(widthwise, lengthwise) if portrait else (lengthwise, widthwise),
        portrait=portrait,
    )


def _cell_comb(cells: Cells, count: int, side: float, split: float, key: str) -> Comb:
    """`count` cells that fill a side of the module, less its margins and gaps."""
    size = (side - 2 * cells.margin - split - (count - 1) * cells.gap) / count
    if size < _SMALLEST_CELL:
        raise InputError(
            f"{key}: {count} cells with their gaps and margins do not fit in "
            f"{side:g} m. Use fewer cells, or a smaller gap or margin (both are in metres)."
        )
    return Comb(count=count, pitch=size + cells.gap, size=size, split=split)


def module_mesh(module: Module, shape: ModuleShape, book: MaterialBook, key: str) -> Mesh:
    """The module with its frame and junction boxes. Its rear plane is at z = 0."""
    frame = _frame(module, shape, book, key)
    junction_boxes = _junction_boxes(module, shape, book, key)
    return joined([_body(module, shape, book, key), *frame, *junction_boxes])


def _body(module: Module, shape: ModuleShape, book: MaterialBook, key: str) -> Mesh:
    palette = _body_palette(module, shape, book, key)
    body = part("module", box([0, 0, 0], [*shape.size, shape.thickness]), palette[_EDGE])
    forwards = body.area_vectors[:, Z]
    finishes = np.select([forwards > 0, forwards < 0], [_FRONT, _REAR], default=_EDGE)
    return replace(body, palette=palette, finishes=finishes, anchors=body.anchors + shape.inset)


def _body_palette(
    module: Module, shape: ModuleShape, book: MaterialBook, key: str
) -> tuple[Finish, ...]:
    """The finishes of the edges, the front and the rear."""
    front = book.find(module.front, f"{key}.front")
    back = book.find(module.back, f"{key}.back")
    see_through = book.materials[front].transmits and book.materials[back].transmits
    cells = None
    gap = None
    if module.cells:
        cells = shape.active
        clear_gaps = module.cells.glass_glass
        if clear_gaps is None:
            clear_gaps = book.materials[back].is_glass
        gap_material = book.find("glass", f"{key}.cells") if clear_gaps else back
        gap = Finish(gap_material, one_sided=clear_gaps)
        see_through = see_through or clear_gaps

    # The cells lie in one plane, so light that has passed one face must not meet the pattern again.
    edge_finish = Finish(back, one_sided=see_through, matt=True)
    front_finish = Finish(front, one_sided=see_through, cells=cells, gap=gap)
    rear_finish = front_finish._replace(material=back) if see_through else Finish(back)
    is_solid = not (
        see_through or book.materials[front].transmits or book.materials[back].transmits
    )
    return tuple(each._replace(solid=is_solid) for each in (edge_finish, front_finish, rear_finish))


def _frame(module: Module, shape: ModuleShape, book: MaterialBook, key: str) -> list[Mesh]:
    """The frame's four bars behind the rear plane, or nothing."""
    if module.frame is None:
        return []
    finish = Finish(book.find(module.frame.material, f"{key}.frame.material"), solid=True)
    right, top = shape.size
    width = module.frame.width
    back = -module.frame.depth
    bars = [
        box([0, 0, back], [right, width, 0]),  # lower
        box([0, top - width, back], [right, top, 0]),  # upper
        box([0, width, back], [width, top - width, 0]),  # left
        box([right - width, width, back], [right, top - width, 0]),  # right
    ]
    return [part("module frame", bar, finish) for bar in bars]


def _junction_boxes(module: Module, shape: ModuleShape, book: MaterialBook, key: str) -> list[Mesh]:
    """One mesh of all the junction boxes, or nothing."""
    boxes = module.junction_box
    if boxes is None:
        return []
    width, length, depth = boxes.size
    if width * boxes.count > module.width or length > module.length:
        raise InputError(
            f"{key}.junction_box.size: the boxes are larger than the module. Use metres."
        )
    # They are laid out in portrait, and x and y swapped for landscape.
    x = (np.arange(boxes.count) + 0.5) / boxes.count * module.width - width / 2
    y = boxes.position * (module.length - length)
    offsets = np.column_stack(np.broadcast_arrays(x, y, -depth))
    order = [X, Y, Z] if shape.portrait else [Y, X, Z]
    finish = Finish(book.find(boxes.material, f"{key}.junction_box.material"), solid=True)
    one = part("junction box", box(0, np.array(boxes.size)[order]), finish)
    return [repeated(one, offsets[:, order])]

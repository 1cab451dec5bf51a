"""What every part of a path's walk needs at hand."""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import device
from .records import PackedGeometry, PackedPass, PackedSurfaces


class PathContext(NamedTuple):
    """Everything that stays the same along one path."""

    geometry: PackedGeometry
    surfaces: PackedSurfaces
    trace_pass: PackedPass
    view_row: int  # of `trace_pass.views`; numba keeps the attribute `view` for arrays
    pose: int  # the view's
    response_curve: int  # the receiver's row of `surfaces.curves`, or -1
    stack: NDArray  # uint32 [STACK_SIZE]: the thread's own


@device
def draws_views(trace_pass: PackedPass) -> bool:
    """Whether each path draws its own view, rather than being walked once in every view."""
    return trace_pass.sky_weights.shape[0] > 0


@device
def walks_per_path(trace_pass: PackedPass) -> int:
    """How often a driver walks each path: once in every view, or once if it draws its view."""
    return 1 if draws_views(trace_pass) else trace_pass.views.shape[0]

"""Adding a path's light to the sums."""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import HALF, add_to, device, f32, i64
from .records import FIXED_POINT_ONE, PackedPass
from .scatter import Throughput

SumsShape = tuple[int, int, int, int]  # one receiver's replicates, channels, slots and columns


class Tally(NamedTuple):
    """The sums of one receiver and replicate: [channel, slot, column] within a flat array."""

    sums: NDArray
    start: int
    columns: int
    channel_stride: int  # 0 if there is no second channel, the one after the angular response


@device
def tally_of(sums: NDArray, shape: SumsShape, receiver: int, replicate: int) -> Tally:
    """The part of the flat sums that belongs to one receiver and replicate."""
    replicates, channels, slots, columns = shape
    start = (receiver * replicates + replicate) * channels * slots * columns
    channel_stride = (channels - 1) * slots * columns
    return Tally(sums=sums, start=start, columns=columns, channel_stride=channel_stride)


@device
def record(
    trace_pass: PackedPass,
    tally: Tally,
    carried: Throughput,
    column: int,
    factor: float,
    response: float,
) -> None:
    """Add `factor` times the throughput to one column, rounded to the nearest fixed-point unit."""
    light = carried.weight * factor * trace_pass.slot_scales[carried.signature]
    units = light * f32(FIXED_POINT_ONE)
    index = tally.start + trace_pass.slots[carried.signature] * tally.columns + column
    add_to(tally.sums, index, i64(units + HALF))
    if tally.channel_stride > 0:
        add_to(tally.sums, index + tally.channel_stride, i64(units * response + HALF))

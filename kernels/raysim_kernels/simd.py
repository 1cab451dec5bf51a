"""Batches: several numbers that go through the same arithmetic at once.

Code that is written with these functions and the usual operators runs on any target. Here a batch
is one plain number, which suits a GPU's thread and Python. `simd_cpu.py` makes it eight of them.
A loop over batches therefore goes `for start in range(0, count, batch_size())`, and has no `if` on
a batch: `select` chooses lane by lane.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

from .device import f32, i32, replaceable, u32

Floats: TypeAlias = Any  # float32
Ints: TypeAlias = Any  # int32
Flags: TypeAlias = Any

LARGEST_BATCH = 8  # an array that is read in batches needs so much spare room at its end


@replaceable
def batch_size() -> int:
    return i32(1)


@replaceable
def lane_numbers() -> Ints:
    """0, 1, 2 and so on."""
    return i32(0)


@replaceable
def load_batch(array: NDArray, start: int) -> Any:
    """From a flat array."""
    return array[u32(start)]


@replaceable
def store_batch(array: NDArray, start: int, batch: Any) -> None:
    array[u32(start)] = batch


@replaceable
def select(flags: Flags, if_set: Any, otherwise: Any) -> Any:
    return if_set if flags else otherwise


@replaceable
def to_ints(batch: Any) -> Ints:
    """Rounded towards 0. It also keeps a sum of plain integers from widening to 64 bits."""
    return i32(batch)


@replaceable
def to_floats(batch: Ints) -> Floats:
    return f32(batch)


@replaceable
def flag_bits(flags: Flags) -> int:
    """A bit for each lane."""
    return u32(flags)


@replaceable
def lowest(batch: Ints) -> int:
    return batch


@replaceable
def highest(batch: Ints) -> int:
    return batch


@replaceable
def total(batch: Any) -> Any:
    return batch


@replaceable
def bit_counts(batch: Ints) -> Ints:
    """The bits that are set among each lane's lowest 16."""
    pairs = u32(batch - (u32(batch >> u32(1)) & u32(0x5555)))
    fours = u32((pairs & u32(0x3333)) + (u32(pairs >> u32(2)) & u32(0x3333)))
    eights = u32(u32(fours + u32(fours >> u32(4))) & u32(0x0F0F))
    return i32(u32(eights + u32(eights >> u32(8))) & u32(0x1F))

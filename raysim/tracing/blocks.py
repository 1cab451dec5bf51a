"""Taking receivers a block at a time, so that memory does not grow with their number."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from ..progress import Progress

Traced = TypeVar("Traced")


def block_size(memory: float, bytes_each: float, most: int) -> int:
    """The largest power of two of receivers, from 1 to `most`, that fits in `memory` bytes."""
    fitting = max(memory / max(bytes_each, 1), 1)
    return min(2 ** int(np.log2(fitting)), most)


def in_blocks(
    work: Callable[[slice], Traced], count: int, size: int, progress: Progress
) -> Iterator[Traced]:
    """What `work` returns for each block in turn. Out of memory, the blocks are halved."""
    start = 0
    while start < count:
        block = slice(start, min(start + size, count))
        length = block.stop - start
        try:
            with progress.part(length):
                traced = work(block)
        except MemoryError:
            if length == 1:
                raise
            size = 2 ** int(np.log2(length - 1))
            continue
        yield traced
        del traced  # or two blocks would be in memory while the next is traced
        start = block.stop

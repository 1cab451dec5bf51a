"""A block's running sums for one pass, to which paths are added receiver by receiver."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .tracer import Block, TracePass, Tracer

_CACHED_VALUES = 4000  # of one replicate, in a piece that stays in the processor's cache


def round_up_paths(wanted: NDArray) -> NDArray:
    """The next power of two, or one and a half times one: Sobol points are even only in
    such runs."""
    powers = 2 ** np.floor(np.log2(np.maximum(wanted, 1)))
    steps = np.where(
        wanted <= powers, 1, np.where((wanted <= 1.5 * powers) & (powers >= 8), 1.5, 2)
    )
    return (powers * steps).astype(int)


class Sums:
    def __init__(
        self, tracer: Tracer, trace_pass: TracePass, block: Block, replicates: int
    ) -> None:
        self.tracer, self.trace_pass, self.block, self.replicates = (
            tracer,
            trace_pass,
            block,
            replicates,
        )
        self.paths = np.zeros(len(block), int)  # of each receiver, in each view and replicate
        self._sums = tracer.zeros(
            (len(block), replicates, block.channels, len(trace_pass.slots.kept), trace_pass.columns)
        )

    def extend(self, paths: NDArray, on_progress: Callable[[float], None] | None = None) -> None:
        """Bring each receiver up to that many paths, in calls short enough to interrupt."""
        total, done = np.maximum(paths - self.paths, 0).sum(), 0
        for start, stop in sorted(
            {(int(a), int(b)) for a, b in zip(self.paths, paths, strict=True) if b > a}
        ):
            chosen = np.flatnonzero((self.paths == start) & (paths == stop))
            stride = max(
                int(
                    self.tracer.rays_per_call
                    / (len(chosen) * self.replicates * self.trace_pass.cost)
                ),
                1,
            )
            for first in range(start, stop, stride):
                some = range(first, min(first + stride, stop))
                self.tracer.add_paths(self._sums, self.trace_pass, self.block, chosen, some)
                done += len(chosen) * len(some)
                if on_progress:
                    on_progress(done / total)
            self.paths[chosen] = stop

    def weighed(self, gains: NDArray, channel: int, chosen: NDArray | None = None) -> NDArray:
        """[receiver, replicate, quantity] on the host, from gains [slot, column, quantity]."""
        xp, chosen = self.tracer.xp, np.arange(len(self.block)) if chosen is None else chosen
        terms = gains.shape[0] * gains.shape[1]
        matrix = xp.asarray(gains.reshape(terms, gains.shape[2]), xp.float32)
        parts = [
            self.tracer.to_host(
                self._sums[xp.asarray(some), :, channel].astype(xp.float32).reshape(-1, terms)
                @ matrix
            )
            for some in np.array_split(
                chosen, len(chosen) * terms // _CACHED_VALUES + 1 if xp is np else 1
            )
        ]
        sums = np.concatenate(parts).reshape(len(chosen), self.replicates, gains.shape[2])
        return sums / (self.paths[chosen, None, None] * self.tracer.unit).astype(np.float32)

    def coefficients(
        self, chosen: NDArray | slice = slice(None), column_scales: NDArray | None = None
    ) -> Any:
        """float32 [column, slot, layer, receiver], on the back end's device.

        The layers are the replicates, then their mean after the angular response if there is one.
        """
        xp = self.tracer.xp
        sums = self._sums[chosen if isinstance(chosen, slice) else xp.asarray(chosen)]
        receivers, replicates, channels, slots, columns = sums.shape
        values = xp.empty((columns, slots, replicates + channels - 1, receivers), xp.float32)
        values[:, :, :replicates] = sums[:, :, 0].astype(xp.float32).transpose(3, 2, 1, 0)
        if channels > 1:
            values[:, :, replicates] = (sums[:, :, 1].sum(axis=1) / replicates).transpose(2, 1, 0)
        values *= xp.asarray(1 / (self.paths[chosen] * self.tracer.unit), xp.float32)
        if column_scales is not None:
            values *= xp.asarray(column_scales, xp.float32)[:, None, None, None]
        return values

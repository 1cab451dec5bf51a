"""What the recorders of sensors, modules and maps share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..energy.devices import Device
from ..errors import warn
from ..scene.schema import Scene
from ..transport.accuracy import standard_error
from ..transport.series import Piece, SeriesTracer, Sink
from ..transport.setup import Setup, Totals
from ..transport.tracer import Block
from ..transport.weighing import Quantities
from ..transport.yearly import trace_totals
from .store import Store
from .targets import Targets

# With only totals wanted, more receivers than this are cheaper with no time axis at all.
MOST_SERIES_FOR_TOTALS = 128


@dataclass(frozen=True, eq=False)
class Run:
    """One trace, and a store for each of the scenes that share it."""

    setup: Setup
    targets: Targets
    scenes: list[Scene]
    devices: list[list[Device]]
    stores: list[Store]

    @property
    def time_series(self) -> bool:
        return self.scenes[0].output.time_series

    @cached_property
    def replicates(self) -> list[dict[str, NDArray]]:
        """Each scene's totals as [..., replicate], from which differences get their own errors."""
        return [{} for _ in self.scenes]

    @cached_property
    def series(self) -> SeriesTracer:
        return SeriesTracer(self.setup, totals_only=not self.time_series)

    def write(self, piece: Piece, name: str, values: NDArray) -> None:
        """Store a piece's values at its lit steps, with 0 for night and NaN for missing weather."""
        full = np.zeros((piece.span.stop - piece.span.start, *values.shape[1:]), np.float32)
        full[piece.steps - piece.span.start] = values
        full[np.isnan(self.setup.cases[0].light.weather.dni[piece.span])] = np.nan
        self.stores[piece.case].write(name, piece.span, piece.receivers, full)

    def trace(
        self,
        what: str,
        block: Block,
        quantities: list[Quantities],
        sink: Sink,
        *,
        every_step: bool = False,
    ) -> list[Totals]:
        """Trace receivers in the cheapest way that gives what the output asks for.

        With `every_step`, `sink` gets readings that meet the target even if only totals are kept.
        """
        setup = self.setup
        if every_step and not self.time_series:
            setup.progress.begin(f"Tracing {what}", len(block))
            totals = SeriesTracer(setup, totals_only=False).trace(block, quantities, sink)
        elif self.time_series or len(block) <= MOST_SERIES_FOR_TOTALS:
            setup.progress.begin(f"Tracing {what}", len(block))
            totals = self.series.trace(
                block, quantities, sink if self.time_series else lambda _: None
            )
        else:
            setup.progress.begin(f"Tracing {what}", len(block) * len(setup.cases))
            totals = [
                trace_totals(setup, case, block, wanted)
                for case, wanted in zip(setup.cases, quantities, strict=True)
            ]
        self.note_accuracy(what, totals)
        return totals

    def note_accuracy(self, what: str, totals: list[Totals]) -> None:
        for store, total in zip(self.stores, totals, strict=True):
            worst, missed = float(total.achieved.max()), total.achieved > self.setup.target
            store.attrs["achieved_error"] = max(store.attrs.get("achieved_error", 0.0), worst)
            store.attrs["most_paths"] = max(
                store.attrs.get("most_paths", 0), int(total.paths.max())
            )
            if missed.any():
                warn(
                    f"The accuracy target of {100 * self.setup.target:.3g}% was not met for "
                    f"{missed.sum():,} of the "
                    f"{what} within the cap of {self.setup.max_paths:,} paths "
                    "(accuracy.max_paths). "
                    f"The worst reaches {100 * worst:.3g}%; the stored errors are the real ones."
                )

    def kilo(self, totals: NDArray) -> NDArray:
        """Totals in thousands, such as kWh/m² from Wh/m². Irregular instants have none."""
        return totals / 1000 * (np.nan if np.isnan(self.setup.hours[0]) else 1)

    def total_error(self, totals: Totals) -> NDArray:
        return self.kilo(standard_error(totals.replicates, 1))

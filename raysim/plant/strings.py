"""Drawn strings on the back end: their shade, and their power cell by cell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_records as records

from ..arithmetic import firsts_of, places_in_runs, ratio, row_numbers
from ..backends import plant_packing as packing
from ..backends.packing import floats, ints
from ..backends.plant_interface import ShadeSubject
from ..energy.cell_layout import CellLayout
from ..energy.conditions import Conditions, module_watts
from ..energy.devices import Device
from ..energy.diode import STANDARD_TEMPERATURE
from ..model.building import Model
from ..tracing.moments import Moments
from ..tracing.start import Tracing
from .draws import Draws
from .lighting import REAR, Lighting
from .patterns import Tables
from .replicates import HALVES, splits
from .step_classes import REPEATS
from .tables import Plant

_LEAST_SHARE = 1e-6  # of a string's light, so that it can be spread over cells that no path lit


class Shade(NamedTuple):
    """The sun on some draws of one kind of module."""

    kind: int
    draws: Draws
    table: NDArray  # the same, as the kernels read them
    items: records.PackedShade

    def of(self, chosen: NDArray) -> "Shade":
        return self._replace(draws=self.draws.of(chosen), table=self.table[chosen])

    def spread(self) -> "Shade":
        """The same sun, with each string's shade spread evenly over all its cells."""
        items = self.items
        lengths = self.table[:, records.DRAW_MODULES]
        starts = self.table[:, records.DRAW_FIRST_ITEM]
        weights = np.abs(items.cosines)[:, None]
        means = ratio(
            np.add.reduceat(items.means * weights, starts), np.add.reduceat(weights, starts)
        )
        evened = items._replace(
            means=floats(np.repeat(means, lengths, axis=0)),
            is_uneven=np.zeros_like(items.is_uneven),
        )
        return self._replace(items=evened)


class Solved(NamedTuple):
    """Fields are [draw]. Powers are watts by the kernels' own curves."""

    sun: NDArray  # [draw, side, quantity]: straight, summed over its modules
    watts: NDArray  # at the string's peak
    last_pair: NDArray  # the part of that on its last pair of terminals
    at_25: NDArray  # in place of those, if it is unwired: each module evenly lit, at 25 °C
    evenly_lit: NDArray  # the same at its own temperature
    amperes: NDArray  # [draw, pair of terminals, point], if voltages were given


class StringKernels:
    """The back end's, holding one plant whose kinds of module have these layouts of cells."""

    def __init__(self, tracing: Tracing, plant: Plant, layouts: list[CellLayout]) -> None:
        self.plant = plant
        self.lit_steps = tracing.model.lit_steps
        self.kernels = tracing.backend.start_plant(tracing.model.scenery)
        self.circuit = cache(packing.pack_circuit)
        self._signatures = tracing.model.scenery.signatures
        self._slots = tracing.slots.direct
        self._grids = list(map(packing.pack_grid, plant.shapes, layouts))
        rears = plant.faces[REAR]
        links = np.column_stack([rears.frames, plant.levels])
        self.modules = records.PackedModules(floats(rears.corners), ints(links))

    @property
    def cells(self) -> int:
        """The most values of shade on one module."""
        channels = packing.straight_slots(self._signatures, self._slots)
        return len(channels) * max(grid.places.size for grid in self._grids)

    def _by_kind(
        self, moments: Moments, strings: NDArray
    ) -> Iterator[tuple[int, NDArray, ShadeSubject]]:
        suns = packing.pack_suns(*moments, self._signatures, self._slots)
        for kind, grid in enumerate(self._grids):
            own = np.flatnonzero(self.plant.kinds[strings] == kind)
            if len(own):
                yield kind, own, ShadeSubject(suns, self.modules, grid)

    def query(self, moments: Moments, rows: NDArray, strings: NDArray) -> NDArray:
        """As `PlantKernels.query`, for each of these strings at its own row of the moments."""
        found = np.zeros(len(strings), np.uint8)
        for _, own, subject in self._by_kind(moments, strings):
            places = (self.plant.firsts[strings[own]], self.plant.lengths[strings[own]])
            table = packing.pack_draws(rows[own], rows[own], *places, np.zeros(2))
            found[own] = self.kernels.query(subject, table)
        return found

    def shades(self, moments: Moments, draws: Draws) -> Iterator[Shade]:
        """That on the draws of each kind in turn."""
        for kind, chosen, subject in self._by_kind(moments, draws.strings):
            own = draws.of(chosen)
            places = (self.plant.firsts[own.strings], self.plant.lengths[own.strings])
            table = packing.pack_draws(own.moments, own.middles, *places, own.shifts)
            yield Shade(kind, own, table, self.kernels.shade(subject, table, own.is_clear))


@dataclass(frozen=True, eq=False)
class LitStrings:
    """Some draws in their shade and one variant's light. Its fields may be replaced."""

    kernels: StringKernels
    lighting: Lighting
    shade: Shade
    conditions: Conditions  # [draw]
    scattered: NDArray  # [draw, side, quantity]: the mean on its modules
    donors: NDArray  # [draw, its first row of `tables` or how many]
    tables: Tables

    @property
    def device(self) -> Device:
        return self.lighting.kinds[self.shade.kind].device

    @property
    def lengths(self) -> NDArray:
        return self.kernels.plant.lengths[self.shade.draws.strings]

    @property
    def by_cell(self) -> bool:
        return self.lighting.case.scene.system.mismatch == "cells"

    def solve(self, *, unwired: bool = False, volts: NDArray | None = None) -> Solved:
        """With [pair of terminals, point] `volts` for each module, it has whole curves too."""
        plant = self.kernels.plant
        lighting = self.lighting
        kind, draws, table, items = self.shade
        layout = self.device.layout if self.by_cell else packing.ONE_CELL
        if not self.by_cell:
            items = items._replace(is_uneven=np.zeros_like(items.is_uneven))
        light = records.PackedLight(
            direct=floats(lighting.own(kind, lighting.sun[draws.steps, kind])),
            scattered=floats(self.scattered),
            ambient=packing.pack_ambient(self.conditions),
            donors=ints(self.donors),
            **self.tables._asdict(),
            responses=plant.responses[kind],
            cell_spans=packing.cell_spans(layout, plant.shapes[kind].portrait),
        )
        circuit = self.kernels.circuit(self.device, self.by_cell)
        found = self.kernels.kernels.solve(
            circuit, light, items, self.kernels.modules.links, table, unwired, volts
        )
        columns = [records.WIRED, records.LAST_PAIR, records.AT_25, records.EVENLY_LIT]
        watts, last_pair, at_25, evenly_lit = found.watts[:, columns].T
        return Solved(found.sunlight, watts, last_pair, at_25, evenly_lit, found.amperes)

    def half_samples(self, own_splits: NDArray) -> Iterator["LitStrings"]:
        """With each half's donor, and that half of its paths by each [draw]'s way to split them."""
        lighting = self.lighting
        kind, draws, *_ = self.shade
        for half, sign in enumerate((1, -1)):
            donors = lighting.panel.donors[lighting.panel.groups[draws.strings], half]
            distinct = row_numbers(donors, own_splits)
            firsts = firsts_of(distinct)
            repeats = splits(REPEATS)[own_splits[firsts]] == sign
            lengths = lighting.kinds[kind].patterns.lengths[donors[firsts]]
            rows = np.column_stack([np.cumsum(lengths) - lengths, lengths])[distinct]
            tables = lighting.pattern_tables(kind, donors[firsts], repeats)
            yield replace(self, donors=rows, tables=tables)

    def cell_shares(self) -> NDArray:
        """[item, side, cell]: of its string's mean scattered light. An item is a module."""
        lengths = np.repeat(self.lengths, self.lengths)
        firsts, counts = np.repeat(self.donors, self.lengths, axis=0).T
        rows = firsts + (2 * places_in_runs(self.lengths) + 1) * counts // (2 * lengths)
        return self.tables.factors[rows, :, None] * self.tables.patterns[rows, :, 0]

    def with_shares(self, shares: NDArray) -> "LitStrings":
        """With each cell's scattered light in proportion to [item, side, junction or 1, cell]."""
        factors = shares.mean(axis=(2, 3)) + _LEAST_SHARE
        tables = Tables(floats(factors), floats((shares + _LEAST_SHARE) / factors[..., None, None]))
        rows = np.column_stack([np.cumsum(self.lengths) - self.lengths, self.lengths])
        return replace(self, donors=rows, tables=self.lighting.evened(tables))

    def with_dead_rear(self) -> "LitStrings":
        return replace(self, conditions=self.conditions.with_dead_rear())

    def watts(self) -> NDArray:
        """[draw]: at its peak, by the device's own model."""
        solved = self.solve()
        return self.calibration(solved) * solved.watts

    def mean_light(self, solved: Solved) -> NDArray:
        """[draw, side, quantity]: on one of its modules."""
        return self.scattered + solved.sun / self.lengths[:, None, None]

    def calibration(self, solved: Solved, *, at_25: bool = False) -> NDArray:
        """[draw]: the factor from the kernels' watts to those of the device's own model.

        It is theirs for a module evenly lit by the draw's mean light. So only mismatch comes from
        the kernels, whose curves are coarse, and which know nothing of MS2E.
        """
        light = self.mean_light(solved)
        suns = self.conditions.suns(light)
        celsius = (
            np.full(len(suns), STANDARD_TEMPERATURE) if at_25 else self.conditions.celsius(light)
        )
        circuit = self.kernels.circuit(self.device, self.by_cell)
        coarse = self.kernels.kernels.evenly_lit_watts(circuit, suns, celsius)
        return ratio(module_watts(self.device, suns, celsius), coarse)


def lit_strings(kernels: StringKernels, lighting: Lighting, shade: Shade) -> LitStrings:
    """As they are, snow included."""
    plant = kernels.plant
    kind, draws, *_ = shade
    _, conditions, patterns = lighting.kinds[kind]
    strata = plant.strata[draws.strings]
    cover, start = (each[kernels.lit_steps[draws.steps], strata] for each in lighting.snow)
    snow = np.column_stack([start, start + cover]) * plant.stacks[draws.strings, None]
    levels = lighting.levels[draws.strings, lighting.classes[draws.steps]]
    donors = lighting.panel.donors[lighting.panel.groups[draws.strings], draws.donors]
    return LitStrings(
        kernels=kernels,
        lighting=lighting,
        shade=shade,
        conditions=conditions.at(draws.steps)._replace(snow=snow),
        scattered=lighting.own(kind, lighting.pooled[draws.steps, strata] * levels),
        donors=np.column_stack([patterns.firsts[donors], patterns.lengths[donors]]),
        tables=lighting.whole_tables[kind],
    )


def shades_at_middles(
    model: Model, kernels: StringKernels, steps: NDArray, strings: NDArray, rng: np.random.Generator
) -> Iterator[Shade]:
    """On each of these strings at the middle of its own among the lit steps, kind by kind.

    A draw's visit is its place in these.
    """
    distinct, rows = np.unique(model.lit_steps[steps], return_inverse=True)
    moments = Moments(model.suns[distinct], model.poses[distinct])
    draws = Draws(
        visits=np.arange(len(steps)),
        steps=steps,
        moments=rows,
        middles=rows,
        strings=strings,
        is_clear=(kernels.query(moments, rows, strings) == 0) | ~model.sunny[distinct[rows]],
        shifts=rng.random((len(rows), 2)),
        donors=strings % HALVES,
        weights=np.ones((len(rows), HALVES)),
    )
    return kernels.shades(moments, draws)

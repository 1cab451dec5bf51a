"""All that the strings need but their shade, for each alternative of each case."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..backends.packing import floats
from ..backends.plant_packing import cell_places, straight_slots
from ..energy.cell_layout import CellLayout
from ..energy.conditions import FIRST_JUNCTION, Conditions, conditions_of
from ..energy.devices import Device
from ..energy.electrics import Electrics, Sizes
from ..geometry.receivers import SIDES
from ..model.building import Case, Model
from ..sky.open_plane import OpenPlane
from ..tracing.series import lit_spans
from ..tracing.start import Tracing
from .diffuse import SideLight, side_light, side_weights
from .open_planes import Snow, in_the_open, snow_on
from .panel import Panel, draw_panel
from .patterns import Patterns, Tables, trace_patterns
from .step_classes import REPEATS, step_classes
from .tables import Plant

FRONT, REAR = range(len(SIDES))


class Variant(NamedTuple):
    """One alternative in one case, by their numbers."""

    case: int
    alternative: int


class KindLight(NamedTuple):
    """One kind of module in one variant."""

    device: Device
    conditions: Conditions  # at the lit steps, with no snow
    patterns: Patterns


@dataclass(frozen=True, eq=False)
class Lighting:
    """One variant's. Steps are the lit ones, and quantities those of `energy.conditions`.

    A device with fewer junctions than another has its last one repeated, and that is worth nothing.
    """

    variant: Variant
    case: Case
    kinds: list[KindLight]
    panel: Panel
    classes: NDArray  # [step]
    sides: list[SideLight]
    sun: NDArray  # [step, kind, side, channel, quantity]: on cells that face it
    boost: NDArray  # [step, kind, side, quantity]: a concentrator's factor, which `sun` has
    pooled: NDArray  # [step, stratum, side, quantity]: the mean scattered light
    levels: NDArray  # [string, class, side, quantity]: over its stratum's
    open_planes: OpenPlane
    snow: Snow

    @property
    def electrics(self) -> Electrics:
        assert self.case.electrics is not None
        return self.case.electrics

    @property
    def sizes(self) -> Sizes:
        return self.electrics.sizes[self.variant.alternative]

    @property
    def layouts(self) -> list[CellLayout]:
        """Of each kind's cells."""
        return [each.device.layout for each in self.kinds]

    @cached_property
    def worths(self) -> NDArray:
        """[step, kind, side, quantity]: the *useful suns* in each, which power nearly follows."""
        worths = np.zeros(self.boost.shape, np.float32)
        for number, (device, conditions, _) in enumerate(self.kinds):
            junctions = slice(FIRST_JUNCTION, FIRST_JUNCTION + len(device.diodes))
            worths[:, number, :, junctions] = conditions.clean[..., None] * device.shares
        return worths

    def own(self, kind: int, light: NDArray) -> NDArray:
        """[..., quantity] light without the junctions that a kind's device lacks."""
        return light[..., : FIRST_JUNCTION + len(self.kinds[kind].device.diodes)]

    def pattern_tables(self, kind: int, donors: NDArray, repeats: NDArray) -> Tables:
        """As `Patterns.tables`, but even where the case asks for that."""
        return self.evened(self.kinds[kind].patterns.tables(donors, repeats))

    def evened(self, tables: Tables) -> Tables:
        """With rears or whole modules evenly lit, if the case asks for that."""
        factors, patterns = tables
        if self.case.has_even_rear:
            factors[:, REAR] = patterns[:, REAR] = 1
        if self.case.scene.system.mismatch == "modules":
            patterns = floats(patterns.mean(axis=-1, keepdims=True))
        return Tables(factors, patterns)

    @cached_property
    def whole_tables(self) -> list[Tables]:
        """Each kind's for the whole panel, from all its paths."""
        donors = np.arange(len(self.panel.strings))
        repeats = np.ones((len(donors), REPEATS))
        return [self.pattern_tables(kind, donors, repeats) for kind in range(len(self.kinds))]


def _boost(model: Model, case: Case, device: Device, quantities: int) -> NDArray:
    """[lit step, side, quantity]: a concentrator's factor on the light from the sun's direction.

    That light holds the sky's circumsolar part too, which is not concentrated.
    """
    boost = np.ones((len(model.lit_steps), len(SIDES), quantities), np.float32)
    if device.beam_gain == 1:
        return boost
    light = case.light
    weights = np.column_stack([np.ones((len(device.front), FIRST_JUNCTION)), device.front])
    shares = []
    for steps in lit_spans(model):
        spectra = light.spectra(steps)
        beam = light.beam[steps, None] * (spectra.beam @ weights)
        circumsolar = light.sky.circumsolar[steps, None] * (spectra.sky @ weights)
        shares.append(ratio(beam, beam + circumsolar))
    boost[:, FRONT, : weights.shape[1]] += (device.beam_gain - 1) * np.concatenate(shares)
    return boost


def _picked(by_side: list[NDArray], columns: NDArray, axis: int) -> NDArray:
    """[..., side, quantity] from each side's [..., quantity of its case].

    `columns` is [entry, side, quantity], for the entries of that axis.
    """
    others = [each for each in range(by_side[0].ndim - 1) if each != axis]
    picks = [np.expand_dims(columns[:, side], others) for side in range(len(SIDES))]
    return np.stack(
        [np.take_along_axis(*each, -1) for each in zip(by_side, picks, strict=True)], -2
    )


def _conditions(model: Model, case: Case, plant: Plant, kind: int, device: Device) -> Conditions:
    area = float(np.prod(plant.shapes[kind].size))
    return conditions_of(device, case.scene.system, area, model.weather, model.lit_steps)


def light_plant(tracing: Tracing, plant: Plant, takes_all: bool) -> list[Lighting]:
    """Every variant's. With `takes_all`, every string has a pattern of its own."""
    model = tracing.model
    classes = step_classes(tracing)
    scattered = replace(tracing, has_straight_sun=False)
    lights = [side_light(scattered, plant, classes, side) for side in (FRONT, REAR)]
    panel = draw_panel(tracing, plant, classes, [side[0] for side in lights], takes_all)
    channels = straight_slots(model.scenery.signatures, tracing.slots.direct)

    @cache
    def patterns(kind: int, layout: CellLayout) -> list[Patterns]:
        places = cell_places(layout, plant.shapes[kind].portrait)
        return trace_patterns(tracing, plant, classes.as_one(), lights, panel, kind, places)

    lightings = []
    for number, case in enumerate(model.cases):
        sides = [side[number] for side in lights]
        weights = [side_weights(case, side) for side in SIDES]
        opened = in_the_open(model, case, plant)
        snow = snow_on(model, case, plant, opened)
        for index, (_, devices, _) in enumerate(case.alternatives):
            junctions = max(len(each.diodes) for each in devices)
            columns = np.array(
                [[side.columns(each, junctions) for side in weights] for each in devices]
            )
            boost = np.stack([_boost(model, case, each, columns.shape[-1]) for each in devices], 1)
            sun = _picked([side.gains.direct[:, None, channels] for side in sides], columns, 1)
            levels = _picked([side.levels for side in sides], columns[plant.kinds], 0)
            if case.has_even_rear:
                levels[:, :, REAR] = 1
            lightings.append(
                Lighting(
                    variant=Variant(number, index),
                    case=case,
                    kinds=[
                        KindLight(
                            each,
                            _conditions(model, case, plant, kind, each),
                            patterns(kind, each.layout)[number],
                        )
                        for kind, each in enumerate(devices)
                    ],
                    panel=panel,
                    classes=classes.of_steps,
                    sides=sides,
                    sun=sun.swapaxes(2, 3) * boost[:, :, :, None],
                    boost=boost,
                    pooled=_picked(
                        [side.pooled for side in sides], columns[plant.stratum_kinds], 1
                    ),
                    levels=levels,
                    open_planes=opened,
                    snow=snow,
                )
            )
    return lightings

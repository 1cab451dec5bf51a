"""From an estimate to the strings' DC power, and the loss table's stages as far as that."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, sums_by
from ..energy.conditions import ARRIVING, TRANSMITTED
from ..energy.diode import STANDARD_IRRADIANCE
from ..energy.stages import LossStage
from .estimator import Estimate
from .lighting import FRONT, REAR
from .open_level import Efficiency, stratum_means
from .shaded_level import LAST_PAIR, WATTS, WITHOUT_SNOW, Way, dead_rear_guess


class StringPower(NamedTuple):
    """Of new modules, at the lit steps. Powers are watts."""

    stages: dict[LossStage, NDArray]  # [step] up to STRINGS. Light counts a sun as the rated power
    watts: NDArray  # [step, domain]
    without_rear: NDArray  # the same with a dead rear
    last_pair: NDArray  # [step]: the part of `watts` on a second pair of terminals
    on_cells: NDArray  # [step, stratum, side, quantity]: a module's mean light
    on_glass: NDArray  # the same before any concentrator


def _light_stages(
    estimate: Estimate, on_glass: NDArray, on_cells: NDArray
) -> dict[LossStage, NDArray]:
    """[step, stratum] suns, from a module's mean [step, stratum, side, quantity] light."""
    lighting = estimate.lighting
    model = estimate.tracing.model
    kinds = estimate.plant.stratum_kinds
    rear_gains = np.array([each.device.rear_gain for each in lighting.kinds])[kinds]
    arriving = on_glass[..., ARRIVING]
    clean = on_glass[..., TRANSMITTED] * lighting.kinds[0].conditions.clean[:, None]
    in_watts = {
        LossStage.HORIZONTAL: model.weather.ghi[model.lit_steps, None] * np.ones(len(kinds)),
        LossStage.TRANSPOSITION: lighting.open_planes.transposed,
        LossStage.HORIZON: lighting.open_planes.behind_horizon,
        LossStage.FRONT_LIGHT: arriving[..., FRONT],
        LossStage.REAR_LIGHT: arriving.sum(axis=-1),
        LossStage.INCIDENCE: on_glass[..., TRANSMITTED].sum(axis=-1),
        LossStage.SOILING: clean.sum(axis=-1),
        LossStage.SNOW: clean.sum(axis=-1),  # its loss is that of the strings
        LossStage.BIFACIALITY: clean[..., FRONT] + clean[..., REAR] * rear_gains,
    }
    worths = lighting.worths[:, kinds]
    return {stage: light / STANDARD_IRRADIANCE for stage, light in in_watts.items()} | {
        LossStage.SPECTRUM: (on_glass * worths).sum(axis=(2, 3)),
        LossStage.CONCENTRATION: (on_cells * worths).sum(axis=(2, 3)),
    }


def _with_total(series: NDArray, hours: NDArray, more: float) -> NDArray:
    """[step, ...] watts, none negative, scaled to a total that is so many Wh more than theirs."""
    positive = np.maximum(series, 0)
    return positive * float(ratio((hours @ series).sum() + more, (hours @ positive).sum()))


def string_power(estimate: Estimate) -> StringPower:
    plant = estimate.plant
    lighting = estimate.lighting
    level = estimate.level
    hours = estimate.tracing.model.step_weights
    steps = np.arange(len(hours))[:, None]
    strata = plant.of_domains(plant.strata)
    count = len(plant.stratum_kinds)
    figures = estimate.figures
    corrections = estimate.findings.subsample.energies.sum(axis=0)

    sun = stratum_means(plant, estimate.sun)
    scattered = stratum_means(plant, level.domains.scattered)
    on_cells = sun + scattered
    on_glass = sun / lighting.boost[:, plant.stratum_kinds] + scattered
    rated = np.bincount(plant.strata, lighting.sizes.rated)
    stages = {
        stage: suns * rated for stage, suns in _light_stages(estimate, on_glass, on_cells).items()
    }
    even = level.even_watts(steps, np.arange(count), on_cells) * plant.stratum_modules[:, None]
    stages[LossStage.LIGHT_LEVEL] = even[..., Efficiency.AT_25]
    stages[LossStage.TEMPERATURE] = even[..., Efficiency.WARM]

    # Snow stands beside soiling, with all that it costs through the circuit.
    watts, bare = (sums_by(strata, figures[..., each], count, 1) for each in (WATTS, WITHOUT_SNOW))
    is_snowy = lighting.snow.cover[estimate.tracing.model.lit_steps] > 0
    left = np.where(is_snowy, ratio(watts, bare), 1)
    totals = {
        stage: (each * (left if stage >= LossStage.SNOW else 1)).sum(axis=1)
        for stage, each in stages.items()
    }
    totals[LossStage.OTHER_MISMATCH] = totals[LossStage.ELECTRICAL_SHADING] = watts.sum(
        axis=1, dtype=float
    )
    corrected = {
        LossStage.LIGHT_LEVEL: Way.AT_25,
        LossStage.TEMPERATURE: Way.EVENLY_LIT,
        LossStage.OTHER_MISMATCH: Way.SHADE_SPREAD,
    }
    totals |= {
        stage: _with_total(totals[stage], hours, corrections[way])
        for stage, way in corrected.items()
    }

    of_domains = level.even_watts(steps, strata, estimate.sun + level.domains.scattered)
    shaded = figures[..., WATTS] / (1 + estimate.correction.shares[lighting.classes])
    guess = dead_rear_guess(of_domains, shaded, level.front_shares[:, strata])
    powers = [
        figures[..., WATTS],
        _with_total(guess, hours, corrections[Way.DEAD_REAR] + estimate.correction.without_rear[0]),
        figures[..., LAST_PAIR],
    ]
    if not any(each.device.bifaciality for each in lighting.kinds):
        powers[1] = powers[0]
    if tracked := estimate.tracked:
        shares = (tracked.kept, tracked.kept_without_rear, tracked.kept_on_last_pair)
        powers = [each * kept for each, kept in zip(powers, shares, strict=True)]
    held, without_rear, last_pair = powers
    totals[LossStage.TRACKING] = sums_by(strata, held, count, 1).sum(axis=1, dtype=float)
    return StringPower(totals, held, without_rear, last_pair.sum(axis=1), on_cells, on_glass)

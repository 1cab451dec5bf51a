"""How far each replicate lies from an estimate, from all the half-sample differences behind it."""

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, sums_by
from ..energy.conditions import ARRIVING
from .estimator import Estimate
from .lighting import FRONT, REAR
from .open_level import Efficiency
from .replicates import HALVES, signs
from .shaded_level import SUN, WATTS, Way
from .step_classes import REPEATS


def _signed(differences: NDArray, spec: str) -> NDArray:
    """Half-sample differences, summed with their signs as `np.einsum`'s spec says."""
    axes, of_signs = spec.split("->")[0].split(",")
    shape = [differences.shape[axes.index(axis)] for axis in of_signs[1:]]
    return np.einsum(spec, differences, signs(*shape), optimize=True)


class Noise:
    """Of one estimate. Steps are the lit ones, and a deviation is about one standard error."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate
        plant = estimate.plant
        lighting = estimate.lighting
        self._strata = plant.of_domains(plant.strata)
        self._step_signs = signs(len(estimate.figures))

        # Relative, in the scattered light. The pools' is [replicate, step, stratum, side], and the
        # levels' [replicate, class, domain, side].
        self._of_pools = _signed(
            np.stack([side.pool_noise for side in lighting.sides], -1), "tjks,rjks->rtjs"
        )
        self._of_levels = _signed(
            np.stack([side.level_noise for side in lighting.sides], -1), "dcks,rcks->rcds"
        )
        # [step, stratum, side]: the watts that a module owes to its stratum's scattered light.
        useful = (lighting.pooled * lighting.worths[:, plant.stratum_kinds]).sum(axis=-1)
        useful[..., FRONT] *= 1 - lighting.snow.cover[estimate.tracing.model.lit_steps]
        self._from_scattered = useful * estimate.level.efficiencies[..., Efficiency.WARM, None]
        self._of_patterns = self._pattern_deviations()

    def _pattern_deviations(self) -> NDArray:
        """[replicate, domain]: relative. A pattern group's goes to its domains by their modules."""
        estimate = self._estimate
        plant = estimate.plant
        groups = estimate.lighting.panel.groups
        subsample = estimate.findings.subsample
        count = REPEATS - 1
        differences = np.zeros((groups.max() + 1, count))
        # Each split has its share of the subsample, and of the variance.
        energies = np.sqrt(count) * subsample.energies[:, Way.PATTERN_NOISE]
        np.add.at(differences, (groups[subsample.strings], subsample.splits), energies)
        per_module = (
            _signed(differences, "gk,rgk->gr") / np.bincount(groups, plant.lengths)[:, None]
        )
        by_domain = sums_by(
            plant.domains, per_module[groups] * plant.lengths[:, None], len(self._strata)
        )
        return ratio(
            by_domain.T, estimate.tracing.model.step_weights @ estimate.figures[..., WATTS]
        )

    def watts(self, replicate: int) -> NDArray:
        """[step, domain]: of the strings at their peaks."""
        estimate = self._estimate
        halves = self._step_signs[replicate, :, None] * [1, -1]
        deviations = estimate.expansion.change(halves, slice(WATTS, WATTS + 1))[..., 0]
        relative = self._of_patterns[replicate] + estimate.correction.deviations[replicate]
        deviations += (
            estimate.figures[..., WATTS] * relative.astype(np.float32)[estimate.lighting.classes]
        )
        modules = estimate.plant.domain_modules.astype(np.float32)
        for side in (FRONT, REAR):
            from_scattered = self._from_scattered[:, self._strata, side] * modules
            of_levels = self._of_levels[replicate, estimate.lighting.classes, :, side]
            deviations += from_scattered * (
                self._of_pools[replicate, ..., side][:, self._strata] + of_levels
            )
        return deviations

    def watts_from_rears(self) -> NDArray:
        """[replicate, step]: the part of the plant's that comes from its rears' scattered light."""
        modules = self._estimate.plant.stratum_modules
        return (self._of_pools[..., REAR] * self._from_scattered[..., REAR]) @ modules

    def dead_rear_energy(self) -> NDArray:
        """[replicate] Wh: from the subsample alone, whose draws are taken in pairs."""
        energies = self._estimate.findings.subsample.energies[:, Way.DEAD_REAR]
        pairs = energies[: len(energies) // HALVES * HALVES].reshape(-1, HALVES)
        return signs(len(pairs)) @ (pairs[:, 0] - pairs[:, 1])

    def _sun_figures(self) -> slice:
        """Those of the W/m² that arrive on each side."""
        return slice(SUN + ARRIVING, None, self._estimate.sun.shape[-1])

    def plant_light(self) -> NDArray:
        """[replicate, step, side]: of the mean W/m² that arrive. The levels' cancel in it."""
        estimate = self._estimate
        plant = estimate.plant
        shares = plant.stratum_modules / len(plant.places)
        boost = np.einsum(
            "tjs,j->ts", estimate.lighting.boost[..., ARRIVING][:, plant.stratum_kinds], shares
        )
        of_draws = (
            estimate.expansion.half_differences()[:, self._sun_figures()]
            / boost
            / len(plant.places)
        )
        of_pools = np.einsum(
            "rtjs,tjs,j->rts", self._of_pools, estimate.lighting.pooled[..., ARRIVING], shares
        )
        return self._step_signs[..., None] * of_draws + of_pools

    def domain_light_variances(self) -> NDArray:
        """[step, domain, side]: of the W/m² that arrive, summed over its modules."""
        estimate = self._estimate
        plant = estimate.plant
        lighting = estimate.lighting
        relative = (self._of_pools**2).mean(axis=0)[:, self._strata]
        relative += (self._of_levels**2).mean(axis=0)[lighting.classes]
        boost = lighting.boost[..., ARRIVING][:, plant.of_domains(plant.kinds)]
        of_draws = estimate.expansion.step_variances(self._sun_figures()) / boost**2
        return of_draws + relative * estimate.level.domains.scattered[..., ARRIVING] ** 2

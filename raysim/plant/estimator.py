"""The one estimator of a plant: the open level, plus two levels of sampled differences."""

from collections.abc import Iterator
from dataclasses import dataclass

from numpy.typing import NDArray

from ..model.building import Case, Model
from ..progress import COMPILING_STRINGS
from ..tracing.start import Tracing
from .draws import Effort
from .effort import shade_to_goal
from .expansion import Expansion
from .inputs import Tracked, tracked
from .lighting import Lighting, light_plant
from .open_level import OpenLevel
from .shaded_level import SUN, WATTS, Findings, open_figures
from .strings import StringKernels
from .tables import Plant, plant_of
from .traced_level import Correction, traced_level


@dataclass(frozen=True, eq=False)
class Estimate:
    """One variant's strings at every lit step.

    `kernels` and `effort` give the same draws again, for `shaded_level` to weigh in another light.
    """

    case: int  # among the cases of the model that was asked about
    tracing: Tracing
    kernels: StringKernels
    effort: Effort
    lighting: Lighting
    level: OpenLevel
    findings: Findings
    expansion: Expansion
    figures: NDArray  # [lit step, domain, figure], as in `shaded_level`
    correction: Correction  # the traced level's, which the figures' watts have
    tracked: Tracked | None

    @property
    def plant(self) -> Plant:
        return self.kernels.plant

    @property
    def sun(self) -> NDArray:
        """[lit step, domain, side, quantity]: straight, on the cells of all its modules."""
        return self.figures[..., SUN:].reshape(self.level.domains.sun.shape)


def solves_all(case: Case) -> bool:
    """Whether every string is solved at every step."""
    return case.scene.system.sample == "all" or case.scene.output.strings


def _sharing_draws(model: Model) -> list[list[int]]:
    """The cases' numbers, in groups that have one sky and one wiring."""
    groups: dict[tuple, list[int]] = {}
    for number, case in enumerate(model.cases):
        assert case.electrics is not None
        strings = case.electrics.strings
        wiring = (strings.modules, strings.starts, case.electrics.inverters.of_strings)
        key = (case.light.sky_model, solves_all(case), *(each.tobytes() for each in wiring))
        groups.setdefault(key, []).append(number)
    return list(groups.values())


def _sharing_shade(lightings: list[Lighting]) -> list[list[Lighting]]:
    """In groups whose cells lie alike."""
    groups: dict[tuple, list[Lighting]] = {}
    for lighting in lightings:
        groups.setdefault(tuple(lighting.layouts), []).append(lighting)
    return list(groups.values())


def _estimates(
    tracing: Tracing, numbers: list[int], plant: Plant, lightings: list[Lighting]
) -> Iterator[Estimate]:
    """Of variants that share their shade. `numbers` are its cases' in the whole model."""
    model = tracing.model
    takes_all = solves_all(model.cases[0])
    hours = model.step_weights
    kernels = StringKernels(tracing, plant, lightings[0].layouts)
    task = (
        "Working out the shade and the power"
        if tracing.backend.has_strings()
        else COMPILING_STRINGS
    )
    tracing.progress.begin(task, 1)

    variants = [(lighting, OpenLevel(model, plant, lighting)) for lighting in lightings]
    with tracing.progress.part(1):
        effort, by_variant = shade_to_goal(tracing, kernels, variants, takes_all)
    expansions = [
        Expansion(open_figures(level, effort.steps), plant.domain_modules, hours, findings.sample)
        for (_, level), findings in zip(variants, by_variant, strict=True)
    ]
    shaded = [each.estimate() for each in expansions]
    watts = [each[..., WATTS] for each in shaded]
    corrections = traced_level(tracing, kernels, variants, watts, takes_all)
    for (lighting, level), findings, expansion, figures, correction in zip(
        variants, by_variant, expansions, shaded, corrections, strict=True
    ):
        figures[..., :SUN] *= 1 + correction.shares[lighting.classes, :, None]
        yield Estimate(
            case=numbers[lighting.variant.case],
            tracing=tracing,
            kernels=kernels,
            effort=effort,
            lighting=lighting,
            level=level,
            findings=findings,
            expansion=expansion,
            figures=figures,
            correction=correction,
            tracked=tracked(tracing, kernels, lighting, takes_all),
        )


def estimate_plant(tracing: Tracing) -> Iterator[Estimate]:
    """Every variant's, in no set order. There must be a plant, and some light."""
    for numbers in _sharing_draws(tracing.model):
        own = tracing.for_cases(numbers)
        plant = plant_of(own.model)
        for lightings in _sharing_shade(light_plant(own, plant, solves_all(own.model.cases[0]))):
            yield from _estimates(own, numbers, plant, lightings)

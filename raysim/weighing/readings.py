"""Weighing, step by step: a reading is the sum over terms of coefficient × gain."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import standard_error
from ..backends.interface import BackendArray, Tracer, on_threads
from ..model.building import Model
from .coefficients import Coefficients, Span, StoredSlots, Terms
from .gains import Gains, Quantities, gains_of

_STEPS_KEPT = 40_000  # the gains of this many steps, over all cases, are kept for the next block
_JUST_SHORT = 0.9999  # so that rounding cannot take a sum under 0


@dataclass(frozen=True, eq=False)
class Readings:
    """One case's readings, for one block of receivers at the lit steps of one span."""

    case: int
    receivers: slice  # of all those that are being traced
    span: Span
    irradiance: NDArray  # [step, receiver], W/m²
    error: NDArray  # its standard error
    beam: NDArray  # the part of it that came straight from the sun
    sky: NDArray  # and straight from the sky; a horizon band can make it negative
    arriving: NDArray  # [step, receiver, quantity]
    after_response: NDArray
    replicates: NDArray  # [step, replicate, receiver]: independent estimates of `irradiance`
    paths: NDArray  # [receiver]: behind each reading


def without_negative_light(
    xp: ModuleType, terms: BackendArray, slots: StoredSlots, circumsolar: NDArray
) -> BackendArray:
    """The [step, term, receiver] terms, raised so that no slot holds less than no light.

    Interpolation can take a sun's term under 0. Perez's horizon band is often negative, and may
    take the sky's term down only as far as the `circumsolar` W/m² of the same slot make up for.
    Both have the sky's colour, so this keeps every wavelength of the slot from going negative:

        sky term + circumsolar × (scattered sun's term + direct sun's term) ≥ 0.
    """
    of_sun = xp.maximum(terms[:, : slots.sun_terms.stop], 0)
    sun_by_slot = of_sun[:, slots.sun_terms].copy()
    sun_by_slot[:, 0] += of_sun[:, 0]  # both passes keep untouched light in their first slot
    least = sun_by_slot * xp.asarray(-_JUST_SHORT * circumsolar[:, None, None], xp.float32)
    return xp.concatenate([of_sun, xp.maximum(terms[:, slots.sky_terms], least)], axis=1)


def replicate_irradiance(replicates: BackendArray, gains: BackendArray) -> BackendArray:
    """[step, replicate, receiver] W/m², from `Terms.replicates` and [step, term] gains."""
    steps, terms, *rest = replicates.shape
    return (gains[:, None] @ replicates.reshape(steps, terms, -1)).reshape(steps, *rest)


def mean_irradiance(arriving: BackendArray, gains: BackendArray) -> BackendArray:
    """[step, receiver] W/m², from `Terms.arriving` and [step, term] gains."""
    return (arriving @ gains[..., None])[..., 0]


def _readings(
    tracer: Tracer, case: int, coefficients: Coefficients, terms: Terms, gains: Gains
) -> Readings:
    """The readings on the host. `terms` are those of the case's sky model."""
    replicates = tracer.to_host(replicate_irradiance(terms.replicates, gains.irradiance))
    unreflected = tracer.to_host(terms.arriving @ gains.unreflected)
    return Readings(
        case=case,
        receivers=coefficients.receivers,
        span=coefficients.span,
        irradiance=tracer.to_host(mean_irradiance(terms.arriving, gains.irradiance)),
        error=standard_error(replicates, 1),
        beam=unreflected[..., 0],
        sky=unreflected[..., 1],
        arriving=tracer.to_host(terms.arriving @ gains.arriving),
        after_response=tracer.to_host(terms.after_response @ gains.after_response),
        replicates=replicates,
        paths=coefficients.paths,
    )


def _in_the_dark(case: int, coefficients: Coefficients, quantities: Quantities) -> Readings:
    """The readings of a span with no lit step."""
    count = len(coefficients.paths)
    nothing = np.zeros((0, count))
    return Readings(
        case=case,
        receivers=coefficients.receivers,
        span=coefficients.span,
        irradiance=nothing,
        error=nothing,
        beam=nothing,
        sky=nothing,
        arriving=np.zeros((0, count, quantities.arriving.shape[1])),
        after_response=np.zeros((0, count, quantities.after_response.shape[1])),
        replicates=np.zeros((0, coefficients.replicates, count)),
        paths=coefficients.paths,
    )


def weigh(
    traced: Iterable[Coefficients], model: Model, tracer: Tracer, quantities: Sequence[Quantities]
) -> Iterator[Readings]:
    """The readings of every case for each of `traced` in turn. `quantities` has each case's."""
    keeps_gains = len(model.cases) * len(model.lit_steps) <= _STEPS_KEPT
    kept_gains: dict[tuple[int, int], Gains] = {}

    def weigh_case(index: int, coefficients: Coefficients) -> Readings:
        span = coefficients.span
        if not len(span.lit):
            return _in_the_dark(index, coefficients, quantities[index])
        case = model.cases[index]
        gains = kept_gains.get((index, span.steps.start))
        if gains is None:
            gains = gains_of(
                tracer.xp, model.scenery, coefficients.slots, case, span.lit, quantities[index]
            )
        if keeps_gains:
            kept_gains[index, span.steps.start] = gains
        terms = coefficients.terms[case.light.sky_model]
        return _readings(tracer, index, coefficients, terms, gains)

    def weigh_cases(coefficients: Coefficients) -> list[Readings]:
        return [weigh_case(index, coefficients) for index in range(len(model.cases))]

    for readings in on_threads(tracer, weigh_cases, traced):
        yield from readings

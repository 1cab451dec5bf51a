"""Weighing: coefficients times the light of a stretch of time. Small matrix products throughout."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .plan import Plan, beam_pass, pose_points
from .scenery import Case
from .signatures import Signatures, Slots
from .tracer import TracePass

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Quantities:
    """Weights [bin, quantity] on W/m² per fine bin. Broadband irradiance always comes too."""

    arriving: NDArray
    after_response: NDArray


NO_QUANTITIES = Quantities(np.zeros((0, 0)), np.zeros((0, 0)))


class Gains(NamedTuple):
    """[step, term, quantity]: what a coefficient of 1 is worth.

    The terms are the direct pass's slots, then the sun nodes', then the sky's.
    """

    parts: Any  # broadband: all, the unreflected beam, the unreflected sky
    arriving: Any
    after_response: Any


class Readings(NamedTuple):
    parts: NDArray  # [step, receiver, all or beam or sky]
    arriving: NDArray  # [step, receiver, quantity]
    after_response: NDArray
    replicates: NDArray  # [step, replicate, receiver], broadband

    @staticmethod
    def none(receivers: int, replicates: int, quantities: Quantities) -> "Readings":
        """Those of no steps at all."""
        return Readings(
            np.zeros((0, receivers, 3)),
            np.zeros((0, receivers, quantities.arriving.shape[1])),
            np.zeros((0, receivers, quantities.after_response.shape[1])),
            np.zeros((0, replicates, receivers)),
        )


def signature_spectra(counts: NDArray, colours: list[NDArray], bins: int) -> NDArray:
    """[step or 1, slot, bin]: what is left of each wavelength after a signature's events."""
    steps = max((len(colour) for colour in colours), default=1)
    spectra = np.ones((steps, len(counts), bins), np.float32)
    for slot, colour in zip(*np.nonzero(counts), strict=True):
        spectra[:, slot] *= colours[colour].astype(np.float32) ** int(counts[slot, colour])
    spectra[spectra < 1e-15] = 0  # denormal numbers are slow
    return spectra


class Stretch:
    """Some lit steps of one case, with everything that weighing needs of them."""

    def __init__(
        self,
        xp: Any,
        case: Case,
        steps: NDArray,
        poses: NDArray,
        plan: Plan,
        signatures: Signatures,
        direct: Slots,
    ) -> None:
        self.xp, self.case, self.steps, self.plan = xp, case, steps, plan
        self.signatures, self.direct, self.poses = signatures, direct, poses[steps]
        self.sunny = np.flatnonzero(case.light.sunny[steps])
        self._made: dict[Any, Any] = {}

    def _once(self, make: Callable[[], Result]) -> Result:
        """`functools.cached_property` would hold one lock for all stretches, on Python 3.11."""
        if make.__name__ not in self._made:
            self._made[make.__name__] = make()
        return self._made[make.__name__]  # type: ignore[no-any-return]

    @property
    def beam_job(self) -> TracePass:
        return self._once(self._beam_job)

    def gains(self, quantities: Quantities) -> Gains:
        if self._made.get("quantities") is not quantities:
            self._made |= {"gains": self._gains(quantities), "quantities": quantities}
        return self._made["gains"]  # type: ignore[no-any-return]

    def _beam_job(self) -> TracePass:
        steps = self.steps[self.sunny]
        return beam_pass(
            steps,
            self.case.light.sun[steps],
            self.poses[self.sunny],
            self.direct,
            self.plan.trace_pass.seed,
        )

    def _sun_matrix(self) -> tuple[Any, Any]:
        """The columns of the nodes that these steps use, and [step, node] weights on them."""
        near, weights = self.plan.sun_weights(
            self.case.light.sun[self.steps[self.sunny]], self.poses[self.sunny]
        )
        used, place = np.unique(near, return_inverse=True)
        matrix = np.zeros((len(self.steps), len(used)), np.float32)
        matrix[self.sunny[:, None], place.reshape(near.shape)] = weights
        return self.xp.asarray(used + self.plan.first_sun_column), self.xp.asarray(matrix)

    def _skies(self) -> list[tuple[int, Any, Any]]:
        """For each pose in use: its first column, the steps that use it, and their weighted
        radiance."""
        radiance = self.case.light.radiance(self.steps, self.plan.trace_pass.patches)
        if self.plan.sky_poses is None:
            return [(0, None, self.xp.asarray(radiance))]
        near, weights = self.plan.sky_poses.weights(pose_points(self.poses))
        skies = []
        for pose in np.unique(near):
            rows, which = np.nonzero(near == pose)
            weighted = radiance[rows] * weights[rows, which, None].astype(np.float32)
            skies.append(
                (int(pose) * radiance.shape[1], self.xp.asarray(rows), self.xp.asarray(weighted))
            )
        return skies

    def _spectra(self) -> tuple[NDArray, NDArray, list[NDArray]]:
        beam, sky, ground = self.case.light.spectra(self.steps)
        colours = [colour.at(self.steps, ground) for colour in self.case.colours]
        beam, sky = (np.where(shape < 1e-15, 0, shape).astype(np.float32) for shape in (beam, sky))
        return beam, sky, colours

    def _gains(self, quantities: Quantities) -> Gains:
        xp, light = self.xp, self.case.light
        beam, sky, colours = self._spectra()
        kept = np.r_[self.direct.kept, self.plan.trace_pass.slots.kept]
        left = xp.asarray(signature_spectra(self.signatures.counts[kept], colours, beam.shape[1]))
        weights = np.column_stack(
            [np.ones(beam.shape[1]), *quantities.arriving.T, *quantities.after_response.T]
        )
        of_beam, of_sky = (
            (
                (left * xp.asarray(shape)[:, None]).reshape(-1, shape.shape[1])
                @ xp.asarray(weights, xp.float32)
            ).reshape(len(shape), len(kept), -1)
            for shape in (beam * light.beam[self.steps, None].astype(np.float32), sky)
        )
        near_sun = of_sky * xp.asarray(light.sky.circumsolar[self.steps, None, None], xp.float32)
        of_dome = of_sky[:, len(self.direct.kept) :]
        everything = xp.concatenate([of_beam + near_sun, of_dome], axis=1)
        straight = xp.asarray(
            ~self.signatures.reflected[np.r_[kept, self.plan.trace_pass.slots.kept]], xp.float32
        )
        beam_part = xp.concatenate([of_beam[..., 0], 0 * of_dome[..., 0]], axis=1) * straight
        sky_part = xp.concatenate([near_sun[..., 0], of_dome[..., 0]], axis=1) * straight
        split = 1 + quantities.arriving.shape[1]
        parts = xp.stack([everything[..., 0], beam_part, sky_part], axis=2)
        return Gains(
            parts,
            xp.ascontiguousarray(everything[..., 1:split]),
            xp.ascontiguousarray(everything[..., split:]),
        )

    def terms(self, scattered: Any, beam: Any | None) -> Any:
        """[step, term, layer, receiver]: the coefficients at these steps.

        `beam` is the direct pass's coefficients at the sunny steps, with one replicate for points.
        """
        xp, direct = self.xp, len(self.direct.kept)
        _, slots, layers, receivers = scattered.shape
        columns, shape = scattered.reshape(len(scattered), -1), (-1, slots, layers, receivers)
        terms = xp.empty((len(self.steps), direct + 2 * slots, layers, receivers), xp.float32)
        terms[:, : direct if beam is not None else direct + slots] = 0
        sun, sky = terms[:, direct : direct + slots], terms[:, direct + slots :]
        if beam is not None:
            spread = np.maximum(np.arange(layers) - (layers - beam.shape[2]), 0)
            terms[xp.asarray(self.sunny), :direct] = (
                beam if beam.shape[2] == layers else beam[:, :, xp.asarray(spread)]
            )
            used, matrix = self._once(self._sun_matrix)
            sun[...] = (matrix @ columns[used]).reshape(shape)
        if self.plan.sky_poses is not None:
            sky[...] = 0
        for first, rows, radiance in self._once(self._skies):
            gathered = (radiance @ columns[first : first + radiance.shape[1]]).reshape(shape)
            if rows is None:
                sky[...] = gathered
            else:
                sky[rows] += gathered
        return terms

    def weigh(
        self, terms: Any, replicates: int, quantities: Quantities
    ) -> tuple[Any, Any, Any, Any]:
        """The fields of `Readings`, still on the device."""
        xp, gains = self.xp, self.gains(quantities)
        steps, count, layers, receivers = terms.shape
        spread = gains.parts[:, None, :, 0] @ terms.reshape(steps, count, -1)
        mean = self._clipped(terms[:, :, :replicates].mean(axis=2))
        responded = mean if layers == replicates else self._clipped(terms[:, :, replicates].copy())
        mean, responded = mean.transpose(0, 2, 1), responded.transpose(0, 2, 1)
        spread = xp.ascontiguousarray(spread.reshape(steps, layers, receivers)[:, :replicates])
        return mean @ gains.parts, mean @ gains.arriving, responded @ gains.after_response, spread

    def _clipped(self, terms: Any) -> Any:
        """No negative light: not from interpolation, nor from a horizon band that outweighs its
        sky."""
        xp, direct, slots = self.xp, len(self.direct.kept), len(self.plan.trace_pass.slots.kept)
        terms[:, : direct + slots] = xp.maximum(terms[:, : direct + slots], 0)
        floor = terms[:, direct : direct + slots].copy()
        floor[:, 0] += terms[:, 0]
        floor *= xp.asarray(
            -0.9999 * self.case.light.sky.circumsolar[self.steps, None, None], xp.float32
        )
        terms[:, direct + slots :] = xp.maximum(terms[:, direct + slots :], floor)
        return terms

"""What every trace of one geometry under one weather starts from, and the totals that
it ends with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..scene.outputs import Accuracy
from .pilot import choose_stored_signatures
from .plan import Resolution
from .progress import Progress
from .scenery import Case, Scenery
from .signatures import Slots
from .threads import one_blas_thread
from .tracer import Block, Tracer
from .weighing import Quantities, Readings

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Setup:
    tracer: Tracer
    scenery: Scenery
    cases: list[Case]  # all have the same weather
    poses: NDArray  # at every step
    direct_slots: Slots
    slots: Slots
    target: float
    seed: int
    max_paths: int
    progress: Progress
    resolution: Resolution | None = None  # in place of the one that the target implies

    @cached_property
    def lit_steps(self) -> NDArray:
        return np.flatnonzero(self.cases[0].light.lit)

    @cached_property
    def sunny_steps(self) -> NDArray:
        return np.flatnonzero(np.any([case.light.sunny for case in self.cases], axis=0))

    @property
    def hours(self) -> NDArray:
        return self.cases[0].light.weather.timeline.hours

    @cached_property
    def months(self) -> NDArray:
        """Each step's local month, from 0."""
        return self.cases[0].light.weather.timeline.local.month.to_numpy() - 1

    @property
    def uneven_sky(self) -> bool:
        return any(case.light.sky_model == "perez-all-weather" for case in self.cases)


def set_up(
    tracer: Tracer,
    scenery: Scenery,
    cases: list[Case],
    poses: NDArray,
    samples: list[Block],
    accuracy: Accuracy,
    progress: Progress,
) -> Setup:
    """`samples` are receivers of every kind that will be traced."""
    light = cases[0].light
    steps = light.sunny if light.sunny.any() else light.lit
    slots = choose_stored_signatures(
        tracer, scenery, samples, light.sun[steps], poses[steps], accuracy.target
    )
    return Setup(
        tracer,
        scenery,
        cases,
        poses,
        *slots,
        accuracy.target,
        accuracy.seed,
        accuracy.max_paths,
        progress,
    )


def block_size(setup: Setup, bytes_each: int, most: int) -> int:
    """A power of two of receivers whose sums fit the back end's memory."""
    return min(2 ** int(np.log2(max(setup.tracer.memory() / bytes_each, 1))), most)


def in_blocks(setup: Setup, count: int, size: int, work: Callable[[slice], Result]) -> list[Result]:
    """Do the work on each block of receivers. Out of memory, halve the blocks and go on."""
    results, start = [], 0
    while start < count:
        place = slice(start, min(start + size, count))
        try:
            with setup.progress.part(place.stop - start), one_blas_thread():
                results.append(work(place))
            start = place.stop
        except MemoryError:
            if place.stop - start == 1:
                raise
            size = 2 ** int(np.log2(place.stop - start - 1))
    return results


@dataclass(frozen=True, eq=False)
class Totals:
    """Sums over time, in the quantities' units times hours. Receivers come first in each."""

    replicates: NDArray  # [receiver, replicate], broadband
    monthly: NDArray  # [receiver, month], broadband
    monthly_error: NDArray
    arriving: NDArray  # [receiver, quantity]
    after_response: NDArray
    achieved: NDArray  # the relative error that the target is compared with
    paths: NDArray  # behind each reading

    @staticmethod
    def zeros(receivers: int, replicates: int, quantities: Quantities) -> "Totals":
        sizes = (
            replicates,
            12,
            12,
            quantities.arriving.shape[1],
            quantities.after_response.shape[1],
        )
        return Totals(  # type: ignore[call-arg]
            *(np.zeros((receivers, n)) for n in sizes),
            np.zeros(receivers),
            np.zeros(receivers, int),
        )

    @staticmethod
    def joined(parts: Sequence["Totals"]) -> "Totals":
        return Totals(
            *(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Totals))
        )

    def add(self, readings: Readings, hours: NDArray, months: NDArray) -> None:
        self.monthly[...] += readings.parts[..., 0].T @ (
            hours[:, None] * (months[:, None] == np.arange(12))
        )
        self.arriving[...] += np.tensordot(hours.astype(np.float32), readings.arriving, 1)
        self.after_response[...] += np.tensordot(
            hours.astype(np.float32), readings.after_response, 1
        )

    @property
    def broadband(self) -> NDArray:
        return self.monthly.sum(axis=1)

"""Tracing how scattered light differs from place to place, in a few classes of like steps.

Each path draws a step, so a trace costs no more for a year than for a day. Places that are compared
have the same random numbers: those in like surroundings then come out exactly alike.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, sums_by
from ..backends.interface import TracePass
from ..geometry.receivers import Receivers
from ..model.building import Model
from ..tracing.blocks import block_size, in_blocks
from ..tracing.draws import ground_brightness, scattered_light_pass
from ..tracing.plan import pose_points
from ..tracing.start import Tracing
from ..tracing.sums import SUM_BYTES, Sums
from .clusters import clusters

REPEATS = 4  # of each trace. Fewer leave more of Sobol's evenness, and more show the error better
SOURCES = 2  # the columns of a class: its sun's, then its sky's
_MOST_CLASSES = 12
_POSE_WEIGHT = 0.5  # of a degree of the trackers' tilt, against a degree of a clear sun
_MOST_RECEIVERS = 16_384


class StepClasses(NamedTuple):
    of_steps: NDArray  # [lit step]
    trace_pass: TracePass
    unit: float  # the Wh/m² that its sums are shares of

    @property
    def total(self) -> int:
        return int(self.of_steps.max()) + 1

    def as_one(self) -> "StepClasses":
        """With all the steps in one class."""
        whole = self.trace_pass
        views = whole.views._replace(sky_column=whole.views.sky_column % SOURCES)
        merged = replace(
            whole, views=views, sun_columns=whole.sun_columns % SOURCES, columns=SOURCES
        )
        return StepClasses(np.zeros_like(self.of_steps), merged, self.unit)


def step_points(model: Model) -> NDArray:
    """[lit step, coordinate]: near each other if their light falls alike, whatever its strength."""
    case = model.cases[0]
    steps = model.lit_steps
    sun = (case.light.beam + case.light.sky.circumsolar)[steps]
    clearness = ratio(sun, sun + model.weather.dhi[steps])[:, None]
    poses = _POSE_WEIGHT * pose_points(model.survey.world, model.poses[steps])
    brightness = ground_brightness(model, case)
    return np.column_stack([clearness * model.suns[steps], clearness, poses, brightness])


def step_classes(tracing: Tracing) -> StepClasses:
    model = tracing.model
    light = model.step_weights * (model.weather.ghi[model.lit_steps] + 1e-3)
    classes = clusters(step_points(model), light, _MOST_CLASSES)
    slots = tracing.slots.scattered
    return StepClasses(
        classes, *scattered_light_pass(model, model.cases[0], slots, tracing.seed, classes)
    )


def class_gains(classes: StepClasses, gains: NDArray, strengths: NDArray) -> NDArray:
    """[class, source, slot, quantity]: the mean of [lit step, source, slot, quantity] gains.

    A step counts by its [lit step, source] strengths.
    """
    sums = sums_by(classes.of_steps, gains * strengths[..., None, None], classes.total)
    return ratio(sums, sums_by(classes.of_steps, strengths, classes.total)[..., None, None])


def _weighed(means: NDArray, gains: NDArray) -> NDArray:
    """[receiver, repeat, class, quantity] from a pass's [receiver, repeat, slot, column] means."""
    classes, _, slots, quantities = gains.shape
    columns = means.reshape(-1, slots, classes, SOURCES).transpose(2, 0, 3, 1)
    matrices = gains.reshape(classes, -1, quantities).astype(np.float32)
    light = columns.reshape(classes, -1, SOURCES * slots) @ matrices
    return light.transpose(1, 0, 2).reshape(len(means), REPEATS, classes, quantities)


def class_light(
    tracing: Tracing, classes: StepClasses, receivers: Receivers, paths: int, gains: list[NDArray]
) -> list[NDArray]:
    """Each case's [receiver, repeat, class, quantity] Wh/m², from so many paths in each repeat.

    Its `gains` are as `class_gains` gives them. The first quantity is of the light as it arrives,
    and the others of that after the angular response.
    """

    def trace_block(place: slice) -> list[NDArray]:
        sums = Sums(tracing.tracer, classes.trace_pass, receivers[place], REPEATS)
        sums.extend(np.full(place.stop - place.start, paths), tracing.progress.nudge)
        arriving = tracing.tracer.to_host(sums.by_receiver())
        responded = tracing.tracer.to_host(sums.by_receiver(after_response=True))
        parts = [
            (_weighed(arriving, own[..., :1]), _weighed(responded, own[..., 1:])) for own in gains
        ]
        return [classes.unit * np.concatenate(each, axis=-1) for each in parts]

    sums_each = REPEATS * receivers.channels * gains[0].shape[2] * classes.trace_pass.columns
    size = block_size(tracing.tracer.memory(), 2 * SUM_BYTES * sums_each, _MOST_RECEIVERS)
    blocks = in_blocks(trace_block, len(receivers), size, tracing.progress)
    return [np.concatenate(of_case) for of_case in zip(*blocks, strict=True)]


def paths_within(model: Model, budget: float, receivers: int, fewest: int, most: float) -> int:
    """For each repeat of each receiver, if all may have `budget` paths at a target of 1%."""
    closer = 0.01 / model.accuracy.target
    each = np.clip(closer * budget / receivers, fewest, max(closer * most, fewest))
    each = min(each, model.accuracy.max_paths) / REPEATS
    # A power of two, or one and a half times that, keeps the Sobol points even.
    power = 2 ** int(np.log2(each))
    return power + power // 2 if each >= 1.5 * power and power >= 8 else power

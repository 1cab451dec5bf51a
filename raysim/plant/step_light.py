"""Paths from parts of a few strings' modules, each under the very sun and sky of one step."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import places_in_runs
from ..backends.interface import Draws as DrawnViews
from ..backends.interface import TracePass, Views
from ..geometry.receivers import SIDES, Receivers, streams_of
from ..progress import Progress
from ..sky.patches import sky_patches
from ..tracing.blocks import block_size, in_blocks
from ..tracing.plan import Resolution
from ..tracing.start import Tracing
from ..tracing.sums import SUM_BYTES, Sums
from .diffuse import side_weights
from .draws import Draws
from .lighting import Lighting
from .replicates import HALVES
from .step_classes import SOURCES
from .tables import Plant

_ONE_SUN = 1000.0  # W/m², the unit in which the sky suits the sums' fixed point
_MOST_RECEIVERS = 32_768


class StepLight(NamedTuple):
    """On some receivers of one side, in any variant."""

    side: int
    steps: NDArray  # [receiver]: among the lit ones
    coefficients: NDArray  # [arriving or responded, receiver, half, slot, source]
    is_direct: bool

    def weighed(self, lighting: Lighting, kind: int) -> NDArray:
        """[half, receiver, quantity] for that kind of module, behind any concentrator."""
        device = lighting.kinds[kind].device
        columns = side_weights(lighting.case, SIDES[self.side]).columns(device, len(device.diodes))
        steps, own = np.unique(self.steps, return_inverse=True)
        gains = lighting.sides[self.side].gains
        if self.is_direct:
            boost = lighting.own(kind, lighting.boost[steps, kind, self.side])
            by_source = (gains.direct[steps][..., columns] * boost[:, None])[:, None]
        else:
            strengths = np.column_stack([gains.sun[steps], np.full(len(steps), _ONE_SUN)])
            by_source = gains.scattered[steps][..., columns] * strengths[..., None, None]
        by_source = by_source.astype(np.float32)[own]
        arriving, responded = self.coefficients[..., : by_source.shape[1]]
        return np.concatenate(
            [
                np.einsum("rhsc,rcsq->hrq", arriving, by_source[..., :1]),
                np.einsum("rhsc,rcsq->hrq", responded, by_source[..., 1:]),
            ],
            axis=-1,
        )


def step_pass(tracing: Tracing, lit_steps: NDArray, target: float, seed: int) -> TracePass:
    """A view for each of these, with its scattered light. The sky's patches suit that target."""
    model = tracing.model
    light = model.cases[0].light
    steps = model.lit_steps[lit_steps]
    is_uneven = light.sky_model == "perez-all-weather"
    patches = sky_patches(Resolution.for_target(target, uneven_sky=is_uneven).patch)
    each = np.arange(len(steps))
    return TracePass(
        poses=model.poses[steps],
        views=Views(each, each, model.sunny[steps].astype(int), np.ones_like(each), 0 * each),
        suns=model.suns[steps],
        sun_columns=0 * each,
        columns=SOURCES,
        patches=patches,
        slots=tracing.slots.scattered,
        seed=seed,
        direct=False,
        scattered=True,
        horizon_band=light.sky_model == "perez",
        draws=DrawnViews(
            np.ones(len(steps)), each, light.radiance(steps, patches) / _ONE_SUN, True
        ),
    )


def as_direct(tracing: Tracing, scattered: TracePass) -> TracePass:
    """The same views with their direct light."""
    return replace(
        scattered, slots=tracing.slots.direct, direct=True, scattered=False, horizon_band=False
    )


def drawn_faces(plant: Plant, draws: Draws, side: int) -> Receivers:
    """That side of each draw's modules, in the view that has the draw's place.

    A draw's modules share their random numbers, so that those in like places come out alike.
    """
    lengths = plant.lengths[draws.strings]
    faces = plant.faces[side][
        np.repeat(plant.firsts[draws.strings], lengths) + places_in_runs(lengths)
    ]
    views = np.repeat(np.arange(len(lengths)), lengths)
    return replace(faces, views=views, streams=streams_of(f"draws {side}", draws.visits[views]))


def step_light(
    tracing: Tracing,
    trace_pass: TracePass,
    draws: Draws,
    side: int,
    receivers: Receivers,
    paths: int,
) -> StepLight:
    """On parts of the draws' `drawn_faces`, from so many paths in each half."""

    def trace_block(place: slice) -> NDArray:
        sums = Sums(tracing.tracer, trace_pass, receivers[place], HALVES)
        sums.extend(np.full(place.stop - place.start, paths), tracing.progress.nudge)
        channels = (sums.by_receiver(after_response=each) for each in (False, True))
        return np.array([tracing.tracer.to_host(each) for each in channels])

    sums_each = HALVES * receivers.channels * len(trace_pass.slots.kept) * SOURCES
    size = block_size(tracing.tracer.memory(), 2 * SUM_BYTES * sums_each, _MOST_RECEIVERS)
    blocks = in_blocks(trace_block, len(receivers), size, Progress())
    coefficients = np.concatenate(list(blocks), axis=1)
    return StepLight(side, draws.steps[receivers.views], coefficients, trace_pass.direct)

"""A short first trace, to learn which signatures carry the light."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import evenly
from ..backends.interface import TracePass, Tracer
from ..errors import warn
from ..geometry.pools import all_modules, pooled_faces, pools_of
from ..geometry.receivers import NO_RESPONSE, SIDES, Receivers
from ..model.building import Model
from ..model.signatures import GREY_REFLECTED, UNTOUCHED, every_slot
from ..model.survey import Survey
from ..weighing.coefficients import StoredSlots
from .beam import beam_pass
from .slots import choose_slots
from .sums import Sums

_STEPS = 24
_MODULES = 64
_RECEIVERS = 24  # of each kind
_DIRECT_PATHS = 8  # at each step
_SCATTERED_PATHS = 48 * _STEPS  # over all steps
_SHARE_OF_TARGET = 0.1  # of the light that may land in the wrong part of the spectrum
_SCATTERED_BESIDE_GLINT = 0.1  # of the grey scattered light, that a glint is compared with
_STREAM_STRIDE = 1000  # between the steps' numbers, so that each has a view of its own


def pilot_receivers(survey: Survey) -> list[Receivers]:
    """Receivers of every kind that will be traced."""
    modules = survey.modules[evenly(len(survey.modules), _MODULES)]
    kinds = []
    if len(modules):
        kinds += [survey.module_receivers(modules, side) for side in SIDES]
    if survey.has_plant_light:
        pools = pools_of(all_modules(survey.world))
        kinds += [pooled_faces(survey.world, pools, side) for side in SIDES]
    if survey.sensors.names:
        kinds.append(survey.sensors.receivers)
    if survey.tiles:
        kinds.append(survey.tiles.receivers)
    return [kind[evenly(len(kind), _RECEIVERS)].with_responses(NO_RESPONSE) for kind in kinds]


def _weights(tracer: Tracer, trace_pass: TracePass, receivers: Receivers, paths: int) -> NDArray:
    """[receiver, signature]: the grey weight that each gathers in the pass's first column."""
    try:
        sums = Sums(tracer, trace_pass, receivers, replicates=1)
        sums.extend(np.full(len(receivers), paths))
        return tracer.to_host(sums.by_receiver())[:, 0, :, 0].astype(float)
    except MemoryError:
        if len(receivers) == 1:
            raise
    middle = len(receivers) // 2
    halves = (receivers[:middle], receivers[middle:])
    return np.concatenate([_weights(tracer, trace_pass, half, paths) for half in halves])


def _pilot_passes(model: Model, steps: NDArray) -> tuple[TracePass, TracePass]:
    """A direct and a scattered pass that keep every signature, with all light in one column."""
    by_step = beam_pass(
        steps=np.arange(len(steps)) * _STREAM_STRIDE,
        suns=model.suns[steps],
        poses=model.poses[steps],
        slots=every_slot(model.scenery.signatures),
        seed=0,
    )
    # The second column is for the horizon band, which follows the sky's one patch.
    direct = replace(by_step, sun_columns=np.zeros_like(by_step.sun_columns), columns=2)
    with_sky = direct.views._replace(sky_column=np.zeros_like(direct.views.sky_column))
    return direct, replace(direct, views=with_sky, direct=False, scattered=True)


def _pilot_weights(model: Model, tracer: Tracer) -> tuple[NDArray, NDArray]:
    """[receiver, signature] weights of the direct light and of the scattered light."""
    signatures = model.scenery.signatures
    light = model.cases[0].light
    steps = np.flatnonzero(light.sunny if light.sunny.any() else light.lit)
    if not model.scenery.tracked or not len(steps):
        even = np.ones((1, len(signatures.counts)))
        return even, even

    steps = steps[evenly(len(steps), _STEPS)]
    direct_pass, scattered_pass = _pilot_passes(model, steps)
    kinds = pilot_receivers(model.survey)
    paths = _SCATTERED_PATHS // len(steps)
    direct = np.concatenate([_weights(tracer, direct_pass, kind, _DIRECT_PATHS) for kind in kinds])
    scattered = np.concatenate([_weights(tracer, scattered_pass, kind, paths) for kind in kinds])
    # A glint counts by its share of all the light, not of the little sun that a rear side sees.
    grey = scattered[:, [UNTOUCHED, GREY_REFLECTED]].sum(axis=1)
    direct[:, UNTOUCHED] += _SCATTERED_BESIDE_GLINT * grey
    return direct, scattered


def choose_stored_slots(model: Model, tracer: Tracer) -> StoredSlots:
    """The slots of both passes. Warns if there are too many bright colours to store."""
    signatures = model.scenery.signatures
    direct_weights, scattered_weights = _pilot_weights(model, tracer)
    tolerance = _SHARE_OF_TARGET * model.accuracy.target
    scattered = choose_slots(signatures, scattered_weights, tolerance, reflections=True)
    if scattered.misplaced > model.accuracy.target:
        warn(
            f"The scene has so many bright colours that up to {scattered.misplaced:.1%} of the "
            "light may be stored in the wrong band. Broadband values keep their energy."
        )
    has_mirrors = len(model.scenery.mirror_planes.frames) > 0
    direct = choose_slots(signatures, direct_weights, tolerance, reflections=has_mirrors)
    return StoredSlots(direct, scattered)

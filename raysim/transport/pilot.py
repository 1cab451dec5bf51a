"""A short first trace, to learn which signatures carry the light."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import warn
from ..sky.patches import sky_patches
from .plan import beam_pass
from .scenery import Scenery
from .signatures import Slots, choose_slots, every_slot
from .sums import Sums
from .tracer import NO_RESPONSE, Block, TracePass, Tracer

_STEPS = 24
_RECEIVERS = 24  # from each block
_PATHS = 48
_SHARE_OF_TARGET = 0.1


def evenly(count: int, most: int) -> NDArray:
    """At most `most` indices, spread over `count` with no period that could match a day's or a
    row's."""
    if count <= most:
        return np.arange(count)
    jitter = np.arange(most) * (np.sqrt(5) - 1) / 2 % 1
    return np.unique(((np.arange(most) + jitter) * count / most).astype(int))


def _sample_weights(tracer: Tracer, trace_pass: TracePass, sample: Block, paths: int) -> NDArray:
    try:
        sums = Sums(
            tracer, trace_pass, Block(sample.receivers, np.full(len(sample), NO_RESPONSE)), 1
        )
        sums.extend(np.full(len(sample), paths))
        return tracer.to_host(sums.coefficients())[0, :, 0].T
    except MemoryError:
        if len(sample) == 1:
            raise
    halves = sample[: len(sample) // 2], sample[len(sample) // 2 :]
    return np.concatenate([_sample_weights(tracer, trace_pass, half, paths) for half in halves])


def _weights(tracer: Tracer, trace_pass: TracePass, blocks: list[Block], paths: int) -> NDArray:
    samples = (block[evenly(len(block), _RECEIVERS)] for block in blocks)
    return np.concatenate([_sample_weights(tracer, trace_pass, s, paths) for s in samples]).astype(
        float
    )


def choose_stored_signatures(
    tracer: Tracer,
    scenery: Scenery,
    blocks: list[Block],
    suns: NDArray,
    poses: NDArray,
    target: float,
) -> tuple[Slots, Slots]:
    """The slots of the direct pass and of the scattered one. `suns` and `poses` are the
    lit steps'."""
    signatures, has_mirrors = scenery.signatures, len(scenery.mirror_frames) > 0
    direct = scattered = np.ones((1, len(signatures.counts)))
    if len(signatures.states) and len(suns):
        steps = evenly(len(suns), _STEPS)
        spaced = np.arange(len(steps)) * 1000  # a view for each step
        trace_pass = beam_pass(spaced, suns[steps], poses[steps], every_slot(signatures), seed=0)
        trace_pass = replace(trace_pass, sun_columns=0 * trace_pass.sun_columns, columns=2)
        direct = _weights(tracer, trace_pass, blocks, 8)
        views = trace_pass.views._replace(sky_column=0 * trace_pass.views.sky_column)
        trace_pass = replace(
            trace_pass, views=views, patches=sky_patches(None), direct=False, scattered=True
        )
        scattered = _weights(tracer, trace_pass, blocks, _PATHS * _STEPS // len(steps))
        # A glint counts by its share of all the light, not of the little sun that a rear side sees.
        direct[:, 0] += scattered[:, :2].sum(axis=1) / 10
    tolerance = _SHARE_OF_TARGET * target
    slots = choose_slots(signatures, scattered, tolerance, reflections=True)
    if slots.misplaced > target:
        warn(
            f"The scene has so many bright colours that up to {slots.misplaced:.1%} of the light "
            "may be stored in the wrong band. Broadband values keep their energy."
        )
    return choose_slots(signatures, direct, tolerance, reflections=has_mirrors), slots

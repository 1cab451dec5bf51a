"""The direct pass: the sun as the receivers see it, at each step's exact direction and pose."""

import numpy as np
from numpy.typing import NDArray

from ..backends.interface import NO_SKY, TracePass, Views
from ..model.signatures import Slots
from ..sky.patches import sky_patches

SUNS_PER_VIEW = 16  # they share their paths, which saves the walks but ties their noise together
FIRST_STREAM = 2**30  # clear of the scattered pass's, which count its views from 0


def beam_pass(steps: NDArray, suns: NDArray, poses: NDArray, slots: Slots, seed: int) -> TracePass:
    """A pass with a column for each of these rising steps, whose suns and poses are given."""
    moving = poses.size > 0
    # Random numbers go by the step's own number, so that cutting time otherwise changes nothing.
    streams = steps if moving else steps // SUNS_PER_VIEW
    starts = np.flatnonzero(np.r_[True, np.diff(streams) != 0])
    views = Views(
        pose=starts if moving else np.zeros_like(starts),
        first_sun=starts,
        sun_count=np.diff(np.r_[starts, len(steps)]),
        sky_column=np.full(len(starts), NO_SKY),
        stream=streams[starts] + FIRST_STREAM,
    )
    return TracePass(
        poses=poses if moving else poses[:1],
        views=views,
        suns=suns,
        sun_columns=np.arange(len(steps)),
        columns=len(steps),
        patches=sky_patches(None),
        slots=slots,
        seed=seed,
        direct=True,
        scattered=False,
    )

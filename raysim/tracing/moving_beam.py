"""The direct pass with the sun and the trackers moving within each step.

Each replicate has a run of evenly spaced moments, shifted at random, so their scatter holds the
error. Every further path adds a run between the earlier ones. Only the sun's visibility is
averaged: a receiver that nothing shades reads just what it does with the sun standing still.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import halving, hashed_shares, ratio
from ..backends.interface import NO_SKY, BackendArray, TracePass, Views
from ..geometry.receivers import NO_RESPONSE, Receivers
from ..geometry.world import STILL
from ..model.building import Model
from ..optics.specular import at_cosines
from .beam import FIRST_STREAM
from .moments import Moments, evenly_spaced, moments_of, run_length
from .start import Tracing
from .sums import Columns, Sums

_MEMBERS = 16  # of a pool, whose planes stand for all of its own


def _incidence(model: Model, receivers: Receivers, moments: Moments) -> tuple[NDArray, NDArray]:
    """[moment, distinct plane] cosines, and which [receiver, plane] have. A pool has several."""
    world = model.survey.world
    frames = receivers.frames[:, None]
    normals = receivers.axes[:, 2]
    if members := receivers.members:
        shares = (np.arange(_MEMBERS) + 0.5) / _MEMBERS
        places = (members.first[:, None] + members.counts[:, None] * shares).astype(int)
        frames = members.frames[places]
        normals = members.normals[places.ravel()]
    all_frames = frames.ravel()
    # Most receivers lie in a few planes, which need working out only once.
    planes = [normals, world.frame_motions[all_frames], world.axes[all_frames].reshape(-1, 9)]
    _, firsts, own = np.unique(
        np.column_stack(planes), axis=0, return_index=True, return_inverse=True
    )
    is_carried = any(world.frame_motions[all_frames] != STILL)
    poses = moments.poses if is_carried else moments.poses[:1]
    posed_normals = world.posed_directions(poses, all_frames[firsts], normals[firsts])
    if is_carried:
        cosines = np.einsum("mpx,mx->mp", posed_normals, moments.suns)
    else:
        cosines = moments.suns @ posed_normals[0].T
    return cosines.astype(np.float32), own.reshape(frames.shape)


def _unshaded(model: Model, receivers: Receivers, moments: Moments) -> NDArray:
    """[channel, moment, receiver]: the light for each W/m² of sun, if nothing cast a shadow."""
    cosines, planes = _incidence(model, receivers, moments)
    cosines = np.maximum(cosines, 0)
    shares = np.zeros((cosines.shape[1], len(receivers)), np.float32)  # [distinct plane, receiver]
    np.add.at(shares, (planes, np.arange(len(receivers))[:, None]), 1 / planes.shape[1])
    channels = np.repeat((cosines @ shares)[None], receivers.channels, axis=0)
    for number in set(receivers.response_numbers.tolist()) - {NO_RESPONSE}:
        own = receivers.response_numbers == number
        channels[-1][:, own] = (
            cosines * at_cosines(model.survey.responses[number], cosines)
        ) @ shares[:, own]
    return channels


class MovingBeam:
    """Stands in for the `Sums` of a direct pass at these sunny steps."""

    def __init__(
        self,
        tracing: Tracing,
        still_pass: TracePass,
        steps: NDArray,
        receivers: Receivers,
        replicates: int,
    ) -> None:
        self._tracing = tracing
        self._steps = steps
        self._receivers = receivers
        self._run = run_length(tracing.model)
        # Random numbers go by the step's own number, so that cutting time otherwise changes nothing
        runs = steps[:, None] * replicates + np.arange(replicates)
        self._shifts = hashed_shares(still_pass.seed, runs)  # [step, replicate]

        # Replicates differ in their suns, so each has a column of its own. A run's moments share a
        # view, and so their paths, unless their poses differ.
        has_poses = still_pass.poses.size > 0
        moments = np.arange(runs.size * self._run)
        streams = (runs.reshape(-1, 1) * self._run + np.arange(self._run)).ravel()
        in_a_view = 1 if has_poses else self._run
        firsts = moments[::in_a_view]
        views = Views(
            pose=firsts if has_poses else np.zeros_like(firsts),
            first_sun=firsts,
            sun_count=np.full_like(firsts, in_a_view),
            sky_column=np.full_like(firsts, NO_SKY),
            stream=streams[firsts] % FIRST_STREAM + FIRST_STREAM,
        )
        self._pass = replace(
            still_pass, views=views, sun_columns=moments // self._run, columns=runs.size
        )
        self._sums = Sums(tracing.tracer, self._pass, receivers, 1)
        # What the sums would hold of straight sun, if nothing cast a shadow.
        self._unshaded = np.zeros((receivers.channels, *runs.shape, len(receivers)), np.float32)

    def extend(self, paths: NDArray) -> None:
        """Bring each receiver up to that many runs of moments in each replicate."""
        model = self._tracing.model
        for path in range(self._sums.paths.min(), paths.max()):
            chosen = np.flatnonzero((self._sums.paths == path) & (paths > path))
            if not len(chosen):
                continue
            shares = evenly_spaced((self._shifts + halving(path)) % 1, self._run)
            moments = moments_of(model, self._steps, shares)
            poses = moments.poses if moments.poses.size else moments.poses[:1]
            self._sums.add_path(replace(self._pass, suns=moments.suns, poses=poses), chosen)
            unshaded = _unshaded(model, self._receivers[chosen], moments)
            by_run = unshaded.reshape(-1, *self._shifts.shape, self._run, len(chosen))
            self._unshaded[..., chosen] += by_run.sum(axis=3)

    def by_column(self, chosen: NDArray | None = None) -> Columns:
        """As `Sums.by_column`, with a column for each step."""
        model = self._tracing.model
        xp = self._tracing.tracer.xp
        some = slice(None) if chosen is None else chosen
        middles = moments_of(model, self._steps, np.full((len(self._steps), 1), 0.5))
        still = _unshaded(model, self._receivers[some], middles)
        moving = self._unshaded[..., some] / self._sums.paths[some]
        is_glint = model.scenery.signatures.reflected[self._pass.slots.kept]

        def scaled(sums: BackendArray, channel: int) -> BackendArray:
            """[step, slot, replicate, receiver] from the sums over each run."""
            straight = ratio(still[channel][:, None], moving[channel])
            scales = np.where(is_glint[:, None, None], 1 / self._run, straight[:, None])
            by_step = sums.reshape(*self._shifts.shape, len(is_glint), -1).transpose(0, 2, 1, 3)
            return by_step * xp.asarray(scales, xp.float32)

        arriving, after_response = self._sums.by_column(chosen)
        if after_response is not None:
            after_response = scaled(after_response, -1).mean(axis=2, keepdims=True)
        return Columns(scaled(arriving, 0), after_response)

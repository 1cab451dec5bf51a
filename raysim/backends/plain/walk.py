"""Many paths walked together, one bounce at a time."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.scenery import Scenery
from ..interface import NO_SKY, TracePass
from .surfaces import SurfaceTable, dot, tabulated

AT_RECEIVER, MATT, SPECULAR, THROUGH = -1, 0, 1, 2
_OFFSET = 1e-6  # metres
_MIRROR_TOLERANCE = np.cos(np.radians(15))


@dataclass(frozen=True)
class Paths:
    owner: NDArray  # receiver and replicate, flattened
    view: NDArray
    curve: NDArray  # the receiver's angular response
    point: NDArray
    normal: NDArray
    heading: NDArray  # of the ray that arrived here
    finish: NDArray
    lobe: NDArray
    weight: NDArray
    signature: NDArray
    response: NDArray

    def __getitem__(self, chosen: Any) -> "Paths":
        return Paths(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.owner)


def _around(normals: NDArray, cosine: NDArray, turn: NDArray) -> NDArray:
    tangent = np.cross(normals, np.where(np.abs(normals[:, :1]) < 0.7, [1.0, 0, 0], [0, 1.0, 0]))
    tangent /= np.linalg.norm(tangent, axis=1, keepdims=True)
    angle = 2 * np.pi * turn[:, None]
    sideways = np.cos(angle) * tangent + np.sin(angle) * np.cross(normals, tangent)
    return cosine[:, None] * normals + np.sqrt(1 - cosine**2)[:, None] * sideways


def _mirrored(directions: NDArray, normals: NDArray) -> NDArray:
    return directions - 2 * dot(directions, normals)[:, None] * normals


class Walk:
    def __init__(
        self,
        scenery: Scenery,
        surfaces: SurfaceTable,
        trace_pass: TracePass,
        sums: NDArray,
        rng: np.random.Generator,
    ) -> None:
        self.scenery, self.surfaces, self.trace_pass, self.rng = scenery, surfaces, trace_pass, rng
        self.sums = sums.reshape(-1, *sums.shape[2:])
        self.mirrors = scenery.mirrors(trace_pass.poses)
        self.responses = np.array([*scenery.responses, np.ones(surfaces.shares.shape[1])])

    def _record(self, paths: Paths, columns: NDArray) -> None:
        slots = self.trace_pass.slots
        light = paths.weight * slots.scales[paths.signature]
        for channel, values in enumerate([light, light * paths.response][: self.sums.shape[1]]):
            np.add.at(
                self.sums,
                (paths.owner, np.asarray(channel), slots.slot_of[paths.signature], columns),
                values,
            )

    def _after(self, paths: Paths, lobe: NDArray | int, factor: NDArray) -> Paths:
        signatures, events = self.scenery.signatures, self.surfaces.events[paths.finish, lobe]
        weight = paths.weight * factor * signatures.scales[paths.signature, events]
        return replace(
            paths, weight=weight, signature=signatures.following[paths.signature, events]
        )

    def _advance(self, paths: Paths, heading: NDArray) -> tuple[NDArray, Paths]:
        """Which rays escape, and the paths at the surfaces that the others reach."""
        start = paths.point + _OFFSET * np.sign(dot(heading, paths.normal))[:, None] * paths.normal
        landing = self.surfaces.land(
            start, heading, self.trace_pass.poses[self.trace_pass.views.pose[paths.view]]
        )
        moved = replace(
            paths,
            point=landing.point,
            normal=landing.normal,
            finish=landing.finish,
            heading=heading,
        )
        return landing.escaped, moved

    def _pass_through(self, paths: Paths) -> Paths:
        factor = self.surfaces.lobes(paths.finish, -dot(paths.heading, paths.normal))[:, THROUGH]
        return self._after(paths, THROUGH, factor)

    def _shadow_rays(self, paths: Paths, sources: NDArray, columns: NDArray) -> None:
        while len(paths):
            escaped, paths = self._advance(paths, sources)
            self._record(paths[escaped], columns[escaped])
            paths = self._pass_through(paths)
            alive = ~escaped & (paths.weight > 0)
            paths, sources, columns = paths[alive], sources[alive], columns[alive]

    def _aimed(self, paths: Paths, to: NDArray) -> Paths:
        """The paths, weighed for leaving their vertices in these directions."""
        surfaces, cosine = self.surfaces, np.maximum(dot(to, paths.normal), 0)
        value = (
            cosine
            * (1 - tabulated(surfaces.shares, paths.finish, cosine))
            * surfaces.gain[paths.finish]
        )
        rough = np.flatnonzero((paths.lobe == SPECULAR) & (cosine > 0))
        half, alpha = to[rough] - paths.heading[rough], surfaces.roughness[paths.finish[rough]]
        rise = dot(half, paths.normal[rough])
        ward = (
            np.exp(-(dot(half, half) / rise**2 - 1) / alpha**2)
            * dot(half, half)
            / (alpha**2 * rise**4)
        )
        albedo = tabulated(
            surfaces.shares, paths.finish[rough], -dot(paths.heading, paths.normal)[rough]
        )
        value[rough] = cosine[rough] * ward / albedo
        first = paths.lobe == AT_RECEIVER
        response = np.where(first, tabulated(self.responses, paths.curve, cosine), paths.response)
        return replace(
            paths, weight=paths.weight * np.where(first, cosine, value), response=response
        )

    def _glint(self, paths: Paths, sources: NDArray, columns: NDArray, plane: NDArray) -> None:
        images = _mirrored(sources, self.mirrors[self.trace_pass.views.pose[paths.view], plane])
        paths = replace(self._aimed(paths, images), heading=images)
        alive = paths.weight > 0
        while alive.any():
            paths, sources, columns, plane = (
                paths[alive],
                sources[alive],
                columns[alive],
                plane[alive],
            )
            escaped, paths = self._advance(paths, paths.heading)
            normals = self.mirrors[self.trace_pass.views.pose[paths.view]]
            closeness = np.abs(dot(normals, paths.normal[:, None]))
            # The first of equal planes owns a face, so that it shines only once.
            owned = (
                np.argmax(closeness > closeness.max(axis=1, keepdims=True) - 1e-9, axis=1) == plane
            )
            cosine = np.abs(dot(normals[np.arange(len(plane)), plane], paths.heading))
            shining = self._after(
                paths, SPECULAR, self.surfaces.lobes(paths.finish, cosine)[:, SPECULAR]
            )
            lit = (
                ~escaped
                & owned
                & (closeness.max(axis=1) > _MIRROR_TOLERANCE)
                & (shining.weight > 0)
            )
            lit &= (self.surfaces.roughness[paths.finish] == 0) & (dot(sources, paths.normal) > 0)
            self._shadow_rays(shining[lit], sources[lit], columns[lit])
            paths = self._pass_through(paths)
            alive = ~escaped & (paths.weight > 0)

    def _light_from(self, paths: Paths, sources: NDArray, columns: NDArray) -> None:
        aimed = self._aimed(paths, sources)
        facing = aimed.weight > 0
        self._shadow_rays(aimed[facing], sources[facing], columns[facing])

    def _gather_suns(self, paths: Paths, at_receiver: bool) -> None:
        trace_pass, planes = self.trace_pass, self.mirrors.shape[1]
        counts = trace_pass.views.sun_count[paths.view]
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        paths = paths[np.repeat(np.arange(len(paths)), counts)]
        suns = trace_pass.views.first_sun[paths.view] + within
        if trace_pass.draws:
            paths = replace(paths, weight=paths.weight * trace_pass.draws.sun_weights[suns])
        sources, columns = trace_pass.suns[suns], trace_pass.sun_columns[suns]
        self._light_from(paths, sources, columns)
        if at_receiver:
            for plane in range(planes):
                self._glint(paths, sources, columns, np.full(len(paths), plane))
        elif planes:
            odds = planes * self.scenery.mirror_one_in
            drawn = self.rng.integers(odds, size=len(paths))
            some = drawn < planes
            self._glint(
                replace(paths, weight=paths.weight * odds)[some],
                sources[some],
                columns[some],
                drawn[some],
            )

    def _in_sky_column(self, paths: Paths, patch: NDArray) -> tuple[Paths, NDArray]:
        columns, draws = self.trace_pass.views.sky_column[paths.view], self.trace_pass.draws
        if draws:
            return replace(
                paths, weight=paths.weight * draws.sky_weights[draws.sky_rows[paths.view], patch]
            ), columns
        return paths, columns + patch

    def _gather_horizon(self, paths: Paths, turn: NDArray) -> None:
        sources = np.column_stack(
            [np.sin(2 * np.pi * turn), np.cos(2 * np.pi * turn), np.full(len(turn), 1e-4)]
        )
        seen = (
            self.trace_pass.views.sky_column[paths.view] != NO_SKY
        ) & ~self.surfaces.under_skyline(sources)
        paths, columns = self._in_sky_column(
            paths[seen], np.full(seen.sum(), self.trace_pass.patches.count)
        )
        self._light_from(replace(paths, weight=paths.weight * np.pi), sources[seen], columns)

    def _gather_sky(self, paths: Paths) -> None:
        patches, paths = (
            self.trace_pass.patches,
            paths[self.trace_pass.views.sky_column[paths.view] != NO_SKY],
        )
        ring = np.minimum(
            np.searchsorted(patches.ring_tops, paths.heading[:, 2]), len(patches.ring_tops) - 1
        )
        turns = np.arctan2(paths.heading[:, 0], paths.heading[:, 1]) / (2 * np.pi) % 1
        sizes = np.diff(patches.ring_starts)[ring]
        self._record(
            *self._in_sky_column(
                paths, patches.ring_starts[ring] + (turns * sizes).astype(int) % sizes
            )
        )

    def _onward(self, paths: Paths, u: NDArray, v: NDArray) -> tuple[Paths, NDArray]:
        surfaces, first = self.surfaces, paths.lobe == AT_RECEIVER
        cosine, alpha = np.sqrt(1 - u), surfaces.roughness[paths.finish]
        facets = _around(paths.normal, 1 / np.sqrt(1 - alpha**2 * np.log(1 - u)), v)
        glossy = _mirrored(paths.heading, facets)
        leaving, arriving = (
            np.maximum(dot(glossy, paths.normal), 0),
            -dot(paths.heading, paths.normal),
        )
        rough = (paths.lobe == SPECULAR) & (alpha > 0)
        albedo = tabulated(surfaces.shares, paths.finish, arriving)
        weight = np.where(
            rough, 2 * leaving / np.where(rough, (leaving + arriving) * albedo, 1), 1.0
        )
        matt = (1 - tabulated(surfaces.shares, paths.finish, cosine)) * surfaces.gain[paths.finish]
        weight = np.where(paths.lobe == MATT, matt, weight)
        lobe = paths.lobe[:, None]
        heading = np.where(
            lobe == THROUGH,
            paths.heading,
            np.where(lobe == SPECULAR, glossy, _around(paths.normal, cosine, v)),
        )
        response = np.where(first, tabulated(self.responses, paths.curve, cosine), paths.response)
        return replace(paths, weight=paths.weight * weight, response=response), heading

    def _scatter(self, paths: Paths, bounce: int) -> Paths:
        """Choose each surface's lobe, then play roulette."""
        factors = self.surfaces.lobes(paths.finish, -dot(paths.heading, paths.normal))
        running = np.cumsum(factors, axis=1)
        lobe = np.argmax(running > self.rng.random((len(paths), 1)) * running[:, 2:], axis=1)
        paths = self._after(replace(paths, lobe=lobe), lobe, running[:, 2])
        survival = np.minimum(
            10 * paths.weight * self.scenery.signatures.brightness[paths.signature], 1
        )
        survival *= 0.95 if bounce > 30 else 1
        alive = self.rng.random(len(paths)) < survival
        return replace(paths[alive], weight=paths.weight[alive] / survival[alive])

    def run(self, paths: Paths, first_numbers: NDArray) -> None:
        """`first_numbers` is [path, 3]: they choose the first direction and the
        horizon's azimuth."""
        trace_pass, numbers, bounce = self.trace_pass, first_numbers, 0
        while len(paths):
            gathers = (paths.lobe <= MATT) | (
                (paths.lobe == SPECULAR) & (self.surfaces.roughness[paths.finish] > 0)
            )
            if bounce or trace_pass.direct:
                self._gather_suns(paths[gathers], at_receiver=not bounce)
            if trace_pass.horizon_band:
                self._gather_horizon(paths[gathers], numbers[gathers, 2])
            if not trace_pass.scattered:
                return
            paths, heading = self._onward(paths, numbers[:, 0], numbers[:, 1])
            escaped, paths = self._advance(paths[paths.weight > 0], heading[paths.weight > 0])
            hills = escaped & self.surfaces.under_skyline(paths.heading)
            self._gather_sky(paths[escaped & ~hills])
            paths.point[hills] = self.surfaces.far_ground(paths.point[hills], paths.heading[hills])
            paths.finish[hills], paths.heading[hills] = 0, -paths.normal[hills]
            paths = self._scatter(paths[~escaped | hills], bounce)
            numbers, bounce = self.rng.random((len(paths), 3)), bounce + 1

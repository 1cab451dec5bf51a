"""One path, walked backwards from a receiver. Every coefficient comes from here."""

from numpy.typing import NDArray

from .context import PathContext, draws_views
from .device import FAR, ZERO, device, f32, i32, u32
from .gather import gather_sky, gather_sources
from .records import (
    RECEIVER_CURVE,
    RECEIVER_STREAM,
    SCATTERED,
    SEED,
    VIEW_POSE,
    VIEW_STREAM,
    PackedGeometry,
    PackedPass,
    PackedReceivers,
    PackedSurfaces,
)
from .sampling import mix
from .scatter import MIRROR, THROUGH
from .streams import VIEW_DIMENSION, Sampler, draw, next_sampler
from .sunlight import cast
from .surfaces import below_skyline, distant_ground, spot_of
from .tally import Tally
from .vector import negated
from .vertex import first_vertex, next_vertex, onward_ray

MAX_BOUNCES = 2000  # roulette ends a path long before; this only bounds a launch


@device
def _first_sampler(
    trace_pass: PackedPass, receiver_stream: int, replicate: int, view: int, path: int
) -> Sampler:
    seed = mix(trace_pass.settings[SEED], receiver_stream)
    seed = mix(seed, replicate)
    seed = mix(seed, trace_pass.views[view, VIEW_STREAM])
    return Sampler(u32(path), seed)


@device
def _draw_view(trace_pass: PackedPass, sampler: Sampler) -> int:
    count = trace_pass.views.shape[0]
    return min(i32(draw(trace_pass.sobol, sampler, VIEW_DIMENSION) * f32(count)), count - 1)


@device
def walk(
    geometry: PackedGeometry,
    surfaces: PackedSurfaces,
    receivers: PackedReceivers,
    trace_pass: PackedPass,
    tally: Tally,
    receiver: int,
    replicate: int,
    view: int,
    path: int,
    stack: NDArray,
) -> None:
    """Walk one path, and add the light that it finds to the tally.

    Its random numbers follow from its receiver, replicate, view and number, and from nothing else.
    """
    # Choose the random numbers and the view.
    stream = receivers.links[receiver, RECEIVER_STREAM]
    sampler = _first_sampler(trace_pass, stream, replicate, view, path)
    if draws_views(trace_pass):
        view = _draw_view(trace_pass, sampler)
    context = PathContext(
        geometry=geometry,
        surfaces=surfaces,
        trace_pass=trace_pass,
        view_row=view,
        pose=trace_pass.views[view, VIEW_POSE],
        response_curve=receivers.links[receiver, RECEIVER_CURVE],
        stack=stack,
    )
    scattered = trace_pass.settings[SCATTERED] != 0

    # Start at a point of the receiver.
    vertex = first_vertex(context, receivers, receiver, sampler)

    for bounce in range(MAX_BOUNCES):
        # Gather the suns and the horizon band, unless the lobe has only one direction.
        if vertex.lobe != MIRROR and vertex.lobe != THROUGH:
            gather_sources(context, tally, vertex, sampler)
        if not scattered:
            break

        # Draw the way on.
        ray = onward_ray(context, vertex, sampler)
        if ray.carried.weight <= ZERO:
            break

        # Find the next surface, or end in the sky.
        hit = cast(context, ray.origin, ray.direction, False)
        if hit.distance < FAR:
            spot = spot_of(context, hit, ray.origin, ray.direction)
            arriving = ray.direction
        elif below_skyline(surfaces.skyline, ray.direction):
            # Far hills, and the land beyond a slope, are as bright as open ground seen from above.
            spot = distant_ground(surfaces, ray.origin, ray.direction)
            arriving = negated(spot.normal)
        else:
            gather_sky(trace_pass, tally, view, ray)
            break

        # Choose a lobe there, and perhaps end the path by roulette.
        sampler = next_sampler(sampler, path, bounce)
        vertex = next_vertex(context, ray, spot, arriving, bounce, sampler)
        if vertex.carried.weight <= ZERO:
            break

"""The traced level in full: paths from every cell of a few strings, less what the run made of them.

That takes no pool, class of steps, pattern, donor or raster, so the difference shows what all of
those miss together.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..backends.packing import floats
from ..energy.conditions import ARRIVING, FIRST_JUNCTION
from ..geometry.pools import grid_windows, in_windows, pooled
from ..geometry.receivers import SIDES
from .estimator import Estimate
from .patterns import Tables, group_means, shares_of
from .replicates import HALVES
from .step_light import as_direct, drawn_faces, step_light, step_pass
from .strings import LitStrings, lit_strings, shades_at_middles
from .traced_level import picks_by

_FINE = 0.003  # the target whose sky patches it takes
# In each half of the paths.
_CELL_PATHS = 64
_BEAM_PATHS = 16
_STRING_PATHS = 16_384
_OF_ALL_LIGHT = 0.4  # how much the levels differ for it, against what they do for scattered light


class Differences(NamedTuple):
    """[pair, half] Wh of AC. Their sum is the whole plant's, and each pair is a half-sample."""

    traced: NDArray  # less the run's
    bias: NDArray  # from the noise of the cells' paths, which `traced` is corrected for


def _cell_light(estimate: Estimate, strings: LitStrings, seed: int) -> NDArray:
    """[half, item, side, cell, quantity], with the cells in their circuit's order."""
    tracing = estimate.tracing
    lighting = estimate.lighting
    kind, draws, *_ = strings.shade
    places = lighting.kinds[kind].patterns.places
    windows = grid_windows(*places.shape)[np.argsort(places.ravel())]
    scattered = step_pass(tracing, draws.steps, min(_FINE, tracing.model.accuracy.target), seed)
    direct = as_direct(tracing, scattered)
    by_side = []
    for side in range(len(SIDES)):
        faces = drawn_faces(estimate.plant, draws, side)
        cells = in_windows(faces, windows)
        assert faces.views is not None and cells.views is not None
        on_cells, means, beam = (
            step_light(tracing, trace_pass, draws, side, receivers, paths).weighed(lighting, kind)
            for trace_pass, receivers, paths in (
                (scattered, cells, _CELL_PATHS),
                (scattered, pooled(faces, faces.views), _STRING_PATHS),
                (direct, cells, _BEAM_PATHS),
            )
        )
        # A draw's cells have few distinct paths between them, so their mean has many of its own.
        excess = np.array([half - group_means(half, cells.views) for half in on_cells])
        light = beam + excess + means.mean(axis=0)[cells.views]
        by_side.append(light.reshape(HALVES, len(faces), len(windows), -1))
    return np.stack(by_side, axis=2)


def _under(strings: LitStrings, light: NDArray) -> LitStrings:
    """With that [item, side, cell, quantity] light in place of all their own."""
    light = np.maximum(light, 0)
    lengths = strings.lengths
    firsts = np.cumsum(lengths) - lengths
    means = group_means(light.mean(axis=2), np.repeat(np.arange(len(lengths)), lengths))
    factors = shares_of(light[..., ARRIVING].mean(axis=2), means[..., ARRIVING])
    shares = ratio(light, means[:, :, None])[..., FIRST_JUNCTION:] / factors[..., None, None]
    items = strings.shade.items
    no_sun = items._replace(
        means=np.zeros_like(items.means), is_uneven=np.zeros_like(items.is_uneven)
    )
    return replace(
        strings,
        shade=strings.shade._replace(items=no_sun),
        scattered=means[firsts],
        donors=np.column_stack([firsts, lengths]),
        tables=strings.lighting.evened(Tables(floats(factors), floats(shares.swapaxes(2, 3)))),
    )


def audit_round(estimate: Estimate, slopes: NDArray, pairs: int, number: int) -> Differences:
    """Of so many pairs of draws, each from its own stretch of the light. Rounds are independent.

    `slopes` is [lit step, domain]: the AC watts that one more watt of its strings gives.
    """
    model = estimate.tracing.model
    plant = estimate.plant
    lighting = estimate.lighting
    rng = np.random.default_rng([estimate.tracing.seed, number, pairs])
    sun, scattered = estimate.level.useful_suns()
    values = model.step_weights[:, None] * slopes
    sizes = (
        np.abs(values) * estimate.level.watts * (_OF_ALL_LIGHT + ratio(scattered, sun + scattered))
    )
    steps = np.argsort(lighting.classes, kind="stable")  # so that even stretches cover the classes
    marks = (np.arange(pairs)[:, None] + rng.random((pairs, HALVES))) / pairs
    picks = picks_by(plant, steps, sizes[steps], marks.ravel(), rng)

    found = np.zeros((len(Differences._fields), marks.size))
    domains = plant.domains[picks.strings]
    corrections = 1 + estimate.correction.shares[lighting.classes[picks.steps], domains]
    for shade in shades_at_middles(model, estimate.kernels, picks.steps, picks.strings, rng):
        strings = lit_strings(estimate.kernels, lighting, shade)
        halves = _cell_light(estimate, strings, int(rng.integers(2**62)))
        traced = _under(strings, halves.mean(axis=0)).watts()
        bias = np.mean([_under(strings, half).watts() for half in halves], axis=0) - traced
        own = shade.draws.visits
        found[:, own] = traced - bias - corrections[own] * strings.watts(), bias
    weights = values[picks.steps, domains] / (picks.chances * marks.size)
    return Differences(*(found * weights).reshape(-1, pairs, HALVES))

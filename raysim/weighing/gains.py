"""Gains: what a coefficient of 1 is worth at each step, given the spectra and the colours."""

from dataclasses import dataclass, field
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backends.interface import BackendArray
from ..model.building import Case
from ..model.scenery import Scenery
from ..optics.bins import fine_bins
from .coefficients import StoredSlots

_NEGLIGIBLE = 1e-15  # products of smaller shares are denormal in float32, and those are slow


def _no_weights() -> NDArray:
    return np.zeros((fine_bins().count, 0))


@dataclass(frozen=True, eq=False)
class Quantities:
    """What to make of the light, as [bin, quantity] weights on the W/m² in each fine bin.

    Broadband irradiance always comes too, so `Quantities()` asks for that alone.
    """

    arriving: NDArray = field(default_factory=_no_weights)
    after_response: NDArray = field(default_factory=_no_weights)


class Gains(NamedTuple):
    irradiance: BackendArray  # [step, term]: broadband
    unreflected: BackendArray  # [step, term, beam or sky]: the part of it that came straight
    arriving: BackendArray  # [step, term, quantity]
    after_response: BackendArray


def surviving_spectra(
    scenery: Scenery, case: Case, signatures: NDArray, steps: NDArray, ground_light: NDArray
) -> NDArray:
    """[step, signature, bin]: the share of each wavelength that a signature's events leave.

    There is just one step if no colour changes in time. `ground_light` is the [step, bin]
    spectrum on open ground, under which a colour has its given broadband value.
    """
    colours = [case.colours[index].at(steps, ground_light) for index in scenery.tracked]
    counts = scenery.signatures.counts[signatures]
    length = max((len(colour) for colour in colours), default=1)
    spectra = np.ones((length, len(counts), fine_bins().count), np.float32)
    for row, colour in zip(*np.nonzero(counts), strict=True):
        spectra[:, row] *= colours[colour].astype(np.float32) ** int(counts[row, colour])
    spectra[spectra < _NEGLIGIBLE] = 0
    return spectra


def _weighed_spectra(
    xp: ModuleType, source: NDArray, surviving: BackendArray, weights: BackendArray
) -> BackendArray:
    """[step, signature, quantity]: the sum over bins of source × surviving × weights."""
    source = xp.asarray(np.where(source < _NEGLIGIBLE, 0, source), xp.float32)
    steps, bins = source.shape
    if len(surviving) == 1:  # constant colours fold into the weights, which is far less work
        folded = surviving[0].T[:, :, None] * weights[:, None]
        sums = source @ folded.reshape(bins, -1)
    else:
        sums = (surviving * source[:, None]).reshape(-1, bins) @ weights
    return sums.reshape(steps, surviving.shape[1], -1)


def gains_of(
    xp: ModuleType,
    scenery: Scenery,
    slots: StoredSlots,
    case: Case,
    steps: NDArray,
    quantities: Quantities,
) -> Gains:
    """One case's gains at these lit steps, as arrays of the module `xp`."""
    light = case.light
    beam_spectrum, sky_spectrum, ground_spectrum = light.spectra(steps)
    signatures = slots.term_signatures
    both_passes = slice(0, slots.sun_terms.stop)  # the sky's terms only repeat the scattered slots
    surviving = xp.asarray(
        surviving_spectra(scenery, case, signatures[both_passes], steps, ground_spectrum)
    )
    broadband = np.ones((fine_bins().count, 1))
    weights = xp.asarray(
        np.hstack([broadband, quantities.arriving, quantities.after_response]), xp.float32
    )
    in_beam_colour = _weighed_spectra(xp, beam_spectrum, surviving, weights)
    in_sky_colour = _weighed_spectra(xp, sky_spectrum, surviving, weights)

    # Circumsolar light comes from the sun's direction, but has the sky's colour and counts as sky.
    beam = in_beam_colour * xp.asarray(light.beam[steps, None, None], xp.float32)
    circumsolar = in_sky_colour * xp.asarray(light.sky.circumsolar[steps, None, None], xp.float32)
    dome = in_sky_colour[:, slots.sun_terms]  # its strength is in the sky's coefficients
    everything = xp.concatenate([beam + circumsolar, dome], axis=1)

    from_beam = xp.concatenate([beam[..., 0], xp.zeros_like(dome[..., 0])], axis=1)
    from_sky = xp.concatenate([circumsolar[..., 0], dome[..., 0]], axis=1)
    is_straight = xp.asarray(~scenery.signatures.reflected[signatures, None], xp.float32)
    first_after_response = 1 + quantities.arriving.shape[1]
    return Gains(
        irradiance=xp.ascontiguousarray(everything[..., 0]),
        unreflected=xp.stack([from_beam, from_sky], axis=2) * is_straight,
        arriving=xp.ascontiguousarray(everything[..., 1:first_after_response]),
        after_response=xp.ascontiguousarray(everything[..., first_after_response:]),
    )

"""Choosing the few signatures to store, and which of them stands in for each of the rest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.signatures import GREY_REFLECTED, UNTOUCHED, Signatures, Slots, spectra_of
from ..optics.bins import fine_bins

MOST_SLOTS = 32
_TINY = 1e-100  # keeps a black signature from dividing by 0, even twice over
_UNSEEN_WEIGHT = 1e-12  # a signature that the pilot never met still gets its best stand-in


class _SignatureLight(NamedTuple):
    """Every signature's light under AM1.5G, in each of the colours' states."""

    spectra: NDArray  # [signature, state, bin], W/m² for a weight of 1
    energy: NDArray  # [signature, state]: their sums
    shares: NDArray  # [signature, state]: of a receiver's light, as the RMS over the receivers
    importance: NDArray  # the shares, never quite 0


class _Fit(NamedTuple):
    """How well one stored signature stands in for each signature."""

    scales: NDArray  # [signature]: the factor on it that keeps the other's energy
    misfits: NDArray  # [signature, state]: the L1 distance of the spectra, over the energy


def _signature_light(signatures: Signatures, weights: NDArray) -> _SignatureLight:
    spectra = spectra_of(signatures.counts, signatures.states) * fine_bins().reference
    energy = np.maximum(spectra.sum(axis=2), _TINY)
    light = weights[:, :, None] * energy  # [receiver, signature, state]
    shares_by_receiver = light / np.maximum(light.sum(axis=1, keepdims=True), _TINY)
    shares = np.sqrt(np.mean(shares_by_receiver**2, axis=0))
    importance = np.maximum(shares, _UNSEEN_WEIGHT * energy / energy.max())
    return _SignatureLight(spectra=spectra, energy=energy, shares=shares, importance=importance)


def _fit(light: _SignatureLight, stored: int) -> _Fit:
    # One factor must serve all states, so take the mean of their ratios, by importance.
    weighted_ratios = light.importance * light.energy / light.energy[stored]
    scales = weighted_ratios.sum(axis=1) / light.importance.sum(axis=1)
    differences = light.spectra - scales[:, None, None] * light.spectra[stored]
    return _Fit(scales, np.abs(differences).sum(axis=2) / light.energy)


def choose_slots(
    signatures: Signatures, weights: NDArray, tolerance: float, reflections: bool
) -> Slots:
    """Store signatures, the most needed first, until the rest misplace under `tolerance`.

    `weights` is [receiver, signature]: the grey weight that each gathered in a pilot trace.
    With `reflections`, reflected light never shares a slot with light that came straight, since
    a result tells the two apart.
    """
    light = _signature_light(signatures, weights)
    kept = [UNTOUCHED]
    slot_of = np.zeros(len(light.energy), int)
    scales, misfits = _fit(light, UNTOUCHED)

    def store(signature: int) -> None:
        """Give it a slot, and move there the signatures that it stands in for best."""
        fit = _fit(light, signature)
        new_loss = (fit.misfits * light.importance).sum(axis=1)
        old_loss = (misfits * light.importance).sum(axis=1)
        moves = (new_loss < old_loss) & (signatures.reflected == signatures.reflected[signature])
        if signature == GREY_REFLECTED:
            moves |= signatures.reflected
        slot_of[moves] = len(kept)
        scales[moves] = fit.scales[moves]
        misfits[moves] = fit.misfits[moves]
        kept.append(signature)

    if reflections:
        store(GREY_REFLECTED)
    while True:
        # Light in the wrong bin is missing from the right one, so the distance counts it twice.
        misplaced = light.shares * misfits / 2  # [signature, state]
        in_worst_state = float(misplaced.sum(axis=0).max())
        if in_worst_state <= tolerance or len(kept) == MOST_SLOTS:
            return Slots(np.array(kept), slot_of, scales, misplaced=in_worst_state)
        store(int(np.argmax(misplaced.max(axis=1))))

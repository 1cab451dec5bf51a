"""Each junction's external quantum efficiency (EQE) for light on the front and on the rear.

An EQE is an array over the samples of the fine bins.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ..errors import InputError, suggest
from ..optics.bins import PHOTON_ENERGY, fine_bins
from ..optics.curves import TabulatedCurve, as_curve_file, fractions, read_curve, wavelengths_of
from ..scene.electrical import Junction
from ..scene.fields import CurveFile
from ..scene.schema import Scene
from .library import DEVICES, OTHER_SPELLINGS, BuiltInDevice, EqeEdges

_ABSORBED = 0.97  # of the light above its gap, by a built-in junction; the rest reaches the next
_MOST_EQE = 1.05  # instruments stray a little past 1
_LEAST_PEAK = 0.001  # an EQE that never passes this is an empty column or the wrong one
_SCALED_PEAK = 0.99  # no real rear reaches this EQE, so such a curve was scaled to its own peak


class Absorbers(NamedTuple):
    """A device's junctions, from the top down, and the light that each turns into current."""

    junctions: list[Junction]
    band_gaps: list[float]  # eV
    front: NDArray  # EQE [junction, sample]
    rear: NDArray  # the same, but only a shape that bifaciality scales, unless `rear_is_measured`
    rear_is_measured: bool
    bifaciality: float | None  # if nothing else gives one; None if bifacial by an unknown amount
    terminals: int


def photocurrent_weights(eqe: NDArray) -> NDArray:
    """[junction, bin]: A/m² for each W/m² in the bin (Tawa et al. 2020, equation 8)."""
    bins = fine_bins()
    return np.array([bins.mean(curve * bins.samples / PHOTON_ENERGY) for curve in eqe])


def _bottom_only(eqe: NDArray, junctions: int) -> NDArray:
    """[junction, sample] for rear light, of which the bottom junction leaves the others none."""
    rear = np.zeros((junctions, len(eqe)))
    rear[-1] = eqe
    return rear


def built_in_name(name: str) -> str:
    """As the library spells it: "Perovskite-on-silicon" will do."""
    plain = re.sub("[- /]", "_", name.strip().lower()).replace("_on_", "_")
    return OTHER_SPELLINGS.get(plain, plain)


def built_in_device(name: str, key: str) -> BuiltInDevice:
    plain = built_in_name(name)
    if plain not in DEVICES:
        raise InputError(
            f"{key}.type: there is no built-in device {name!r}. {suggest(name, DEVICES)}"
        )
    return DEVICES[plain]


def _blue_rise(edges: EqeEdges) -> NDArray:
    return expit((fine_bins().samples - edges.blue) / edges.blue_width)


def _red_fall(edges: EqeEdges) -> NDArray:
    return expit((edges.red - fine_bins().samples) / edges.red_width)


def built_in_absorbers(device: BuiltInDevice) -> Absorbers:
    """The absorbers of a built-in device, each in the light that those above it leave."""
    fronts: list[NDArray] = []
    reaching = np.ones(len(fine_bins().samples))
    for junction, edges in device.junctions:
        above_gap = _red_fall(edges)
        is_bottom = len(fronts) == len(device.junctions) - 1
        lit = device.covered * reaching + (1 - device.covered if is_bottom else 0)
        fronts.append(junction.peak_eqe * _blue_rise(edges) * above_gap * lit)
        reaching = reaching * (1 - _ABSORBED * above_gap)

    rear_edges = device.junctions[-1].edges
    if device.rear_blue_edge is not None:
        rear_edges = rear_edges._replace(blue=device.rear_blue_edge)
    junctions = [built_in.junction for built_in in device.junctions]
    return Absorbers(
        junctions=junctions,
        band_gaps=[junction.band_gap or 0.0 for junction in junctions],
        front=np.array(fronts),
        rear=_bottom_only(_blue_rise(rear_edges) * _red_fall(rear_edges), len(junctions)),
        rear_is_measured=False,
        bifaciality=device.bifaciality,
        terminals=device.terminals,
    )


def _eqe_of_response(response: TabulatedCurve, wavelengths: NDArray, key: str) -> NDArray:
    """The EQE at a spectral response's own wavelengths. A relative response's may pass 1."""
    eqe = np.maximum(response.y, 0) * PHOTON_ENERGY / wavelengths
    is_relative = np.isclose(response.y.max(), [1, 100], rtol=0.01).any()
    if eqe.max() > _MOST_EQE and not is_relative:
        raise InputError(
            f"{key}: in A/W these values make an EQE of {eqe.max():.2f}. Give A/W, or scale "
            "the peak to 1.",
            response.table.path,
        )
    return eqe


def _measured_eqe(
    scene: Scene, eqe: str | CurveFile | None, response: str | CurveFile | None, key_start: str
) -> NDArray | None:
    """One side's EQE from whichever of the two files is given, or None if neither is."""
    written = eqe or response
    if written is None:
        return None
    key = key_start + ("eqe" if eqe else "spectral_response")
    source = as_curve_file(written)
    curve = read_curve(scene, source, key)
    wavelengths = wavelengths_of(curve, source, key)
    values = fractions(curve, source, key) if eqe else _eqe_of_response(curve, wavelengths, key)
    at_most_one = values / max(values.max(), 1)
    sampled = np.interp(fine_bins().samples, wavelengths, at_most_one, left=0, right=0)
    if not sampled.max() > _LEAST_PEAK:
        raise InputError(
            f"{key}: the response is 0 at every wavelength. Check the column.", curve.table.path
        )
    return sampled


def _gap_at_edge(eqe: NDArray) -> float:
    """eV, at the longest wavelength where the EQE is over half its peak."""
    strong = fine_bins().samples[eqe > eqe.max() / 2]
    return float(PHOTON_ENERGY / strong[-1])


def _ideal_eqe(gap: float, gap_above: float) -> NDArray:
    """1 for the photons between a junction's gap and that of the one above it, both in eV."""
    wavelengths = fine_bins().samples
    absorbed = wavelengths < PHOTON_ENERGY / gap
    reaching = wavelengths >= PHOTON_ENERGY / gap_above
    return (absorbed & reaching).astype(float)


def _own_front(
    scene: Scene, junction: Junction, gap_above: float, key: str
) -> tuple[NDArray, float]:
    """A junction's EQE for light on the front, and its band gap in eV."""
    eqe = _measured_eqe(scene, junction.eqe, junction.spectral_response, f"{key}.")
    gap = junction.band_gap or _gap_at_edge(np.asarray(eqe))  # the scene gives one or the other
    if gap >= gap_above:
        raise InputError(
            f"{key}: its band gap, {gap:.3g} eV, is not below the {gap_above:.3g} eV of the "
            "junction above. List the junctions from the top down, widest gap first."
        )
    if eqe is None:
        eqe = _ideal_eqe(gap, gap_above)
    return eqe, gap


def own_absorbers(scene: Scene, junctions: list[Junction], key: str) -> Absorbers:
    """The absorbers of the junctions that a scene lists, by their files or their band gaps."""
    front = np.zeros((len(junctions), len(fine_bins().samples)))
    rear = np.zeros_like(front)
    gaps: list[float] = []
    for index, junction in enumerate(junctions):
        place = f"{key}.junctions.{index}"
        gap_above = gaps[-1] if gaps else np.inf
        front[index], gap = _own_front(scene, junction, gap_above, place)
        gaps.append(gap)
        rear_eqe = _measured_eqe(
            scene, junction.rear_eqe, junction.rear_spectral_response, f"{place}.rear_"
        )
        if rear_eqe is not None:
            rear[index] = rear_eqe

    has_rear_files = bool(rear.any())
    # Curves that were each scaled to their own peak say nothing of how the two sides compare.
    rear_is_measured = has_rear_files and bool(rear.max() < _SCALED_PEAK)
    for index, junction in enumerate(junctions):
        if junction.peak_eqe and front[index].any():
            scale = junction.peak_eqe / front[index].max()
            front[index] *= scale
            rear[index] *= scale if rear_is_measured else 1
    if not has_rear_files:
        # From behind, nothing filters the bottom junction's light: it takes what all would share.
        rear = _bottom_only(front.sum(axis=0), len(junctions))
    return Absorbers(
        junctions=junctions,
        band_gaps=gaps,
        front=front,
        rear=rear,
        rear_is_measured=rear_is_measured,
        bifaciality=None if has_rear_files else 0.0,
        terminals=2,
    )

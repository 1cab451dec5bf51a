"""Each junction's quantum efficiency for light on the front and on the rear."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ..errors import InputError, suggest
from ..optics.bins import PHOTON_ENERGY, fine_bins
from ..optics.curves import as_curve_file, fractions, read_curve, wavelengths_of
from ..scene.electrical import Junction
from ..scene.fields import CurveFile
from ..scene.schema import Scene
from .library import DEVICES, OTHER_SPELLINGS, BuiltInDevice, Shape

_ABSORBED = 0.97  # of the light above its gap, by a real junction; the rest reaches the next


class Absorbers(NamedTuple):
    """Curves are [junction, sample] on the fine bins' samples."""

    junctions: list[Junction]
    band_gaps: list[float]
    front: NDArray
    rear: NDArray  # a shape that `bifaciality` scales, unless `rear_is_measured`
    rear_is_measured: bool
    bifaciality: float | None  # the type's own
    terminals: int


def photocurrent_weights(eqe: NDArray) -> NDArray:
    """[junction, bin]: A/m² for each W/m² in the bin."""
    bins = fine_bins()
    return np.array([bins.mean(curve * bins.samples / PHOTON_ENERGY) for curve in eqe])


def _edges(shape: Shape) -> tuple[NDArray, NDArray]:
    samples = fine_bins().samples
    return expit((samples - shape.blue_edge) / shape.blue_width), expit(
        (shape.red_edge - samples) / shape.red_width
    )


def _bottom_only(curve: NDArray, count: int) -> NDArray:
    """Light from behind meets the bottom junction first, which leaves none that the
    others can use."""
    return np.vstack([np.zeros((count - 1, len(curve))), curve])


def built_in_device(name: str, key: str) -> BuiltInDevice:
    plain = (
        name.strip()
        .lower()
        .replace("-", "_")
        .replace(" ", "_")
        .replace("/", "_")
        .replace("_on_", "_")
    )
    plain = OTHER_SPELLINGS.get(plain, plain)
    if plain not in DEVICES:
        raise InputError(
            f"{key}.type: there is no built-in device {name!r}. {suggest(name, DEVICES)}"
        )
    return DEVICES[plain]


def built_in_absorbers(device: BuiltInDevice) -> Absorbers:
    front, left = [], np.ones(len(fine_bins().samples))
    for junction, shape in device.junctions:
        blue, red = _edges(shape)
        front.append(junction.peak_eqe * blue * red * left)
        left = left * (1 - _ABSORBED * red)
    blue, red = _edges(shape._replace(blue_edge=device.rear_blue_edge or shape.blue_edge))
    junctions = [junction for junction, _ in device.junctions]
    gaps = [junction.band_gap or 0.0 for junction in junctions]
    return Absorbers(
        junctions,
        gaps,
        np.array(front),
        _bottom_only(blue * red, len(front)),
        False,
        device.bifaciality,
        device.terminals,
    )


def _measured(
    scene: Scene, eqe: str | CurveFile | None, response: str | CurveFile | None, key: str
) -> NDArray | None:
    written = eqe or response
    if written is None:
        return None
    source, key = as_curve_file(written), key + ("eqe" if eqe else "spectral_response")
    curve = read_curve(scene, source, key)
    wavelengths = wavelengths_of(curve, source, key)
    values = (
        fractions(curve, source, key)
        if eqe
        else np.maximum(curve.y, 0) * PHOTON_ENERGY / wavelengths
    )
    if values.max() > 1.05 and not np.isclose(curve.y.max(), [1, 100], rtol=0.01).any():
        raise InputError(
            f"{key}: in A/W these values make an EQE of {values.max():.2f}. Give A/W, or scale "
            "the peak to 1.",
            curve.table.path,
        )
    samples = np.interp(
        fine_bins().samples, wavelengths, values / max(values.max(), 1), left=0, right=0
    )
    if not samples.max() > 0.001:
        raise InputError(
            f"{key}: the response is 0 at every wavelength. Check the column.", curve.table.path
        )
    return samples


def _gap_at_edge(eqe: NDArray) -> float:
    return float(PHOTON_ENERGY / fine_bins().samples[np.flatnonzero(eqe > eqe.max() / 2)[-1]])


def own_absorbers(scene: Scene, junctions: list[Junction], key: str) -> Absorbers:
    gaps: list[float] = []
    samples, fronts, rears = fine_bins().samples, [], []
    for index, junction in enumerate(junctions):
        place = f"{key}.junctions.{index}."
        front = _measured(scene, junction.eqe, junction.spectral_response, place)
        gap = junction.band_gap or _gap_at_edge(np.asarray(front))
        if gaps and gap >= gaps[-1]:
            raise InputError(
                f"{place[:-1]}: its band gap, {gap:.3g} eV, is not below the "
                f"{gaps[-1]:.3g} eV of the "
                "junction above. List the junctions from the top down, widest gap first."
            )
        if front is None:
            front = 1.0 * (
                (samples < PHOTON_ENERGY / gap) & (samples >= PHOTON_ENERGY / [np.inf, *gaps][-1])
            )
        fronts.append(
            front * junction.peak_eqe / max(front.max(), 1e-9) if junction.peak_eqe else front
        )
        rears.append(
            _measured(scene, junction.rear_eqe, junction.rear_spectral_response, place + "rear_")
        )
        gaps.append(gap)
    if all(rear is None for rear in rears):
        return Absorbers(
            junctions,
            gaps,
            np.array(fronts),
            _bottom_only(np.sum(fronts, axis=0), len(fronts)),
            False,
            0.0,
            2,
        )
    rear = np.array([0 * samples if curve is None else curve for curve in rears])
    # Curves that were each scaled to their own peak say nothing of how the two sides compare.
    return Absorbers(junctions, gaps, np.array(fronts), rear, bool(rear.max() < 0.99), None, 2)

"""Quantum efficiencies: built in, ideal, and from files that these tests write."""

import numpy as np
import pvlib
import pytest

import raysim
from raysim.energy.library import BuiltInDevice, BuiltInJunction, EqeEdges
from raysim.energy.quantum import built_in_absorbers, own_absorbers, photocurrent_weights
from raysim.optics.bins import fine_bins
from raysim.scene.electrical import Junction

EV_NM = 1239.841984
NM = fine_bins().samples


@pytest.fixture
def curve_file(tmp_path):
    """Writes {nm: value} as a file, and gives its path."""

    def write(points, name="curve"):
        path = tmp_path / f"{name}.csv"
        path.write_text("nm,value\n" + "".join(f"{nm},{y}\n" for nm, y in points.items()))
        return str(path)

    return write


def absorbers(*junctions):
    return own_absorbers(raysim.Scene(), [Junction(**keys) for keys in junctions], "devices.0")


def through(points):
    return np.interp(NM, list(points), list(points.values()), left=0, right=0)


def test_the_photocurrent_is_the_spectrum_times_pvlibs_spectral_response():
    spectrum = pvlib.spectrum.get_reference_spectra()["global"]
    eqes = [{350: 0, 500: 0.9, 800: 0}, {600: 0, 900: 0.7, 1000: 0.8, 1200: 0}]
    found = photocurrent_weights(np.array([through(eqe) for eqe in eqes])) @ fine_bins().reference
    for amperes, eqe in zip(found, eqes, strict=True):
        values = np.interp(spectrum.index, list(eqe), list(eqe.values()))
        response = pvlib.spectrum.qe_to_sr(values, spectrum.index.to_numpy())
        assert amperes == pytest.approx(np.trapezoid(spectrum * response, spectrum.index), rel=1e-4)


@pytest.mark.parametrize(("rear_blue_edge", "rear_blue"), [(None, 400), (480, 480)])
def test_a_built_in_junction_has_logistic_edges_and_the_light_that_those_above_leave(
    rear_blue_edge, rear_blue
):
    def logistic(middle, width):
        return (1 + np.tanh((NM - middle) / width / 2)) / 2

    junctions = [
        BuiltInJunction(Junction(band_gap=1.8, peak_eqe=0.8), EqeEdges(350, 20, 690, 10)),
        BuiltInJunction(Junction(band_gap=1.4, peak_eqe=0.7), EqeEdges(370, 25, 880, 15)),
        BuiltInJunction(Junction(band_gap=1.1, peak_eqe=0.9), EqeEdges(400, 30, 1120, 35)),
    ]
    found = built_in_absorbers(BuiltInDevice(junctions, 0.6, 4, rear_blue_edge))
    past_top = 0.03 + 0.97 * logistic(690, 10)
    past_middle = 0.03 + 0.97 * logistic(880, 15)
    front = [
        0.8 * logistic(350, 20) * logistic(690, -10),
        0.7 * logistic(370, 25) * logistic(880, -15) * past_top,
        0.9 * logistic(400, 30) * logistic(1120, -35) * past_top * past_middle,
    ]
    np.testing.assert_allclose(found.front, front, atol=1e-12)
    assert not found.rear[:2].any()
    rear = logistic(rear_blue, 30) * logistic(1120, -35)
    np.testing.assert_allclose(found.rear[2], rear, atol=1e-12)
    assert found.band_gaps == [1.8, 1.4, 1.1]
    assert (found.rear_is_measured, found.bifaciality, found.terminals) == (False, 0.6, 4)


def test_ideal_junctions_part_the_spectrum_at_their_gaps_and_the_bottom_takes_the_rear():
    gaps = [EV_NM / 600, EV_NM / 900, EV_NM / 1200]
    found = absorbers(
        {"band_gap": gaps[0]}, {"band_gap": gaps[1], "peak_eqe": 0.8}, {"band_gap": gaps[2]}
    )
    front = np.array([NM < 600, 0.8 * ((NM > 600) & (NM < 900)), (NM > 900) & (NM < 1200)])
    np.testing.assert_array_equal(found.front, front)
    assert not found.rear[:2].any()
    np.testing.assert_array_equal(found.rear[2], front.sum(axis=0))
    assert found.band_gaps == gaps
    assert (found.rear_is_measured, found.bifaciality, found.terminals) == (False, 0, 2)


@pytest.mark.parametrize("scale", [1, 100])
def test_a_measured_eqe_is_a_line_between_its_points_and_its_gap_is_at_half_height(
    scale, curve_file
):
    points = {400: 0.2, 600: 0.8, 1000: 0.6, 1100: 0.1}
    path = curve_file({nm: scale * eqe for nm, eqe in points.items()})
    found = absorbers({"eqe": path})
    np.testing.assert_allclose(found.front[0], through(points))
    assert EV_NM / found.band_gaps[0] == pytest.approx(1039.75)  # the last sample before 1,040

    given = absorbers({"eqe": path, "peak_eqe": 0.4, "band_gap": 1.3})
    np.testing.assert_allclose(given.front[0], through(points) / 2, rtol=1e-3)
    assert given.band_gaps == [1.3]


def test_a_spectral_response_becomes_an_eqe_and_noise_below_0_is_dropped(curve_file):
    found = absorbers({"spectral_response": curve_file({300: -0.01, 500: 0.3, 1000: 0.6})})
    eqe = through({300: 0, 500: 0.3 * EV_NM / 500, 1000: 0.6 * EV_NM / 1000})
    np.testing.assert_allclose(found.front[0], eqe)


@pytest.mark.parametrize("peak", [1.049 * 1000 / EV_NM, 0.991, 1, 1.009, 99.1, 100])
def test_a_response_that_is_relative_or_strays_a_little_peaks_at_an_eqe_of_1(peak, curve_file):
    found = absorbers({"spectral_response": curve_file({500: peak / 4, 1000: peak})})
    np.testing.assert_allclose(found.front[0], through({500: 0.5, 1000: 1}))


@pytest.mark.parametrize("peak", [1.051 * 1000 / EV_NM, 0.989, 1.011, 2, 101.1])
def test_a_response_that_is_neither_in_amperes_nor_relative_is_refused(peak, curve_file):
    path = curve_file({500: peak / 4, 1000: peak})
    message = rf"curve.csv: devices.0.junctions.0.spectral_response: .* {peak * EV_NM / 1000:.2f}\."
    with pytest.raises(raysim.InputError, match=message):
        absorbers({"spectral_response": path})


@pytest.mark.parametrize("key", ["eqe", "rear_eqe"])
def test_a_response_of_next_to_nothing_is_refused(key, curve_file):
    absorbers({"band_gap": 1.1, key: curve_file({400: 0.00101, 900: 0.00101}, "faint")})
    with pytest.raises(raysim.InputError, match=rf"junctions.0.{key}: the response is 0"):
        absorbers({"band_gap": 1.1, key: curve_file({400: 0.00099, 900: 0.00099})})


@pytest.mark.parametrize("key", ["rear_eqe", "rear_spectral_response"])
def test_a_measured_rear_belongs_to_its_own_junction_alone(key, curve_file):
    points = {400: 0.2, 700: 0.5}
    written = points if key == "rear_eqe" else {nm: y * nm / EV_NM for nm, y in points.items()}
    found = absorbers({"band_gap": 1.7, key: curve_file(written)}, {"band_gap": 1.1})
    np.testing.assert_allclose(found.rear[0], through(points))
    assert not found.rear[1].any()
    assert (found.rear_is_measured, found.bifaciality) == (True, None)


def test_each_gap_must_be_below_the_one_just_above_it():
    message = r"junctions.2: its band gap, 1.5 eV, is not below the 1.2 eV"
    with pytest.raises(raysim.InputError, match=message):
        absorbers({"band_gap": 1.9}, {"band_gap": 1.2}, {"band_gap": 1.5})

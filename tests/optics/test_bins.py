import numpy as np
import pvlib
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

from raysim.optics.bins import (
    band_edges,
    band_shares,
    broadband,
    fine_bins,
    par_weights,
    photons_within,
    power_within,
)

BINS = fine_bins()
AM15G = pvlib.spectrum.get_reference_spectra()["global"]
EV_NM = 1239.841984  # h c / e, from the SI's defining constants
FARADAY = 96_485.33212  # C/mol


def standard(low, high, power=0):
    """The integral of ASTM G173's global spectrum, times the wavelength if `power` is 1.

    Between the standard's points that is a parabola at most, for which Simpson's rule is exact.
    """
    wavelengths = np.linspace(low, high, 4 * (high - low) + 1)
    spectrum = np.interp(wavelengths, AM15G.index, AM15G)
    return integrate.simpson(spectrum * wavelengths**power, x=wavelengths)


def test_the_edges_are_spectrl2s_wavelengths_and_every_50_nm_up_to_1400():
    model = pvlib.spectrum.spectrl2(40, 0, 0, 0, 9e4, 1.3, 2, 0.3, 0.2, 100)["wavelength"]
    assert_array_equal(BINS.model_wavelengths, model)
    expected = {280, *(round(2 * each) / 2 for each in model), *range(300, 1450, 50)}
    assert BINS.edges.tolist() == sorted(expected)
    assert BINS.count == 135


def test_samples_of_half_a_nanometre_fill_each_bin():
    assert_array_equal(BINS.samples, 280.25 + np.arange(7440) / 2)
    assert_allclose(BINS.total(np.full(7440, 0.5)), np.diff(BINS.edges))
    assert_allclose(BINS.total(BINS.samples), np.diff(BINS.edges**2))


def test_the_reference_holds_the_standards_light():
    assert BINS.reference.sum() == pytest.approx(1000.37, abs=0.005)
    for low, high in ((280, 400), (400, 700), (700, 1100), (1100, 4000)):
        inside = (BINS.edges[:-1] >= low) & (BINS.edges[1:] <= high)
        assert BINS.reference[inside].sum() == pytest.approx(standard(low, high), rel=1e-9)


def test_a_mean_is_weighted_by_the_light_and_exists_where_there_is_none():
    at_the_oxygen_line = np.searchsorted(BINS.edges, 760) - 1
    assert BINS.mean(BINS.samples)[at_the_oxygen_line] < 760 - 0.5  # the line darkens its far side
    mean_wavelength = standard(280, 4000, power=1) / standard(280, 4000)
    assert broadband(BINS.mean(BINS.samples)) == pytest.approx(mean_wavelength, rel=1e-6)
    assert_allclose(BINS.mean(np.full(7440, 0.3)), 0.3)


def test_a_sample_counts_by_the_share_of_its_width_within_a_range():
    assert_allclose(BINS.within(280.6, 281.7)[:5], [0, 0.8, 1, 0.4, 0])
    assert_allclose(BINS.within(280.1, 280.2)[:2], [0.2, 0])


def test_the_integrator_is_exact_for_straight_lines_and_gives_nothing_outside_them():
    wavelengths = np.array([405.0, 420, 445])
    found = np.array([2, 8, 3]) @ BINS.integrator(wavelengths)
    first = np.searchsorted(BINS.edges, 400)
    expected = np.zeros(BINS.count)
    expected[first : first + 5] = [5 * 3, 10 * 6, 10 * 7, 10 * 5, 5 * 3.5]  # width by mean height
    assert_allclose(found, expected)


def test_the_integrator_takes_wavelengths_that_end_on_a_sample():
    assert BINS.integrator(np.array([400.25, 500.25])).sum() == 99.5


def test_band_edges():
    by_default = [280, *np.linspace(350, 1200, 18), 1400, 1800, 4000]
    assert band_edges(None).tolist() == by_default
    assert band_edges([300, 700.5]).tolist() == [300, 700.5]
    assert_array_equal(band_edges("native"), BINS.edges)


def test_bands_that_cut_through_bins_get_the_standards_light():
    found = BINS.reference @ band_shares(np.array([333, 777, 1111]))
    assert_allclose(found, [standard(333, 777), standard(777, 1111)], rtol=1e-9)
    assert broadband(power_within(333, 777)) == pytest.approx(found[0] / 1000.37, rel=1e-5)
    assert_allclose(band_shares(BINS.edges), np.eye(BINS.count))


def test_photons_are_counted_as_charge_and_par_in_micromoles():
    current = standard(333, 1111, power=1) / EV_NM
    assert BINS.reference @ photons_within(333, 1111) == pytest.approx(current, rel=2e-6)
    par = 1e6 * standard(400, 700, power=1) / EV_NM / FARADAY
    assert BINS.reference @ par_weights() == pytest.approx(par, rel=2e-6)

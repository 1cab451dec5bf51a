"""Measured spectra, from small files whose spectra are straight lines with exact integrals."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import raysim
from raysim.errors import collect_warnings
from raysim.optics.bins import fine_bins
from raysim.scene.light import MeasuredSpectra
from raysim.sky.light import light_of
from raysim.sky.measured import binned_spectra, load_measured

WAVELENGTHS = np.arange(400, 1001, 100)
EDGES = fine_bins().edges
INSIDE = (EDGES[:-1] >= 400) & (EDGES[1:] <= 1000)
MIDDLES = (EDGES[:-1] + EDGES[1:]) / 2


def line(slope, wavelengths=WAVELENGTHS):
    return 1 + slope * (wavelengths - 400) / 600


def integrals(slope):
    """Of that line, over each bin from 400 to 1000 nm."""
    return (line(slope, MIDDLES) * np.diff(EDGES))[INSIDE]


def shares(values):
    return values / values.sum(axis=-1, keepdims=True)


def today(*clocks):
    return [f"2021-06-01 {clock}" for clock in clocks]


@pytest.fixture
def write(tmp_path):
    """Writes spectra by their UTC time of day, and returns their entry in spectrum.measured."""

    def write(spectra, component="direct", wavelengths=WAVELENGTHS, **options):
        path = tmp_path / f"{component}.csv"
        times = pd.to_datetime(today(*spectra), format="ISO8601")
        frame = pd.DataFrame(list(spectra.values()), times, wavelengths)
        frame.to_csv(path, index_label="time")
        return {"file": str(path), "component": component, "timezone": 0, **options}

    return write


def binned(entry):
    options = MeasuredSpectra(**entry)
    return binned_spectra(Path(options.file), options, "spectra")


def scene_with(*entries):
    return raysim.Scene(spectrum={"model": "clear", "measured": list(entries)})


def spectra_of(weather, *entries):
    """At every step, asked for in reverse so that a step is not its own place in the answer."""
    light = light_of(scene_with(*entries), weather, np.zeros(0))
    found = light.spectra(np.arange(len(weather.dni))[::-1])
    return type(found)(*(values[::-1] for values in found))


def assert_matched(weather, entry, slopes):
    """Each step has the shape of the line with its slope or, for None, no measured shape."""
    (measured,) = load_measured(scene_with(entry), weather)
    assert (measured.rows >= 0).tolist() == [slope is not None for slope in slopes]
    for row, slope in zip(measured.rows, slopes, strict=True):
        if slope is not None:
            assert_allclose(measured.shapes[row, INSIDE], shares(integrals(slope)))


@pytest.mark.parametrize("wavelengths", [WAVELENGTHS, WAVELENGTHS / 1000])
def test_spectra_are_integrated_over_each_bin_that_they_span(write, wavelengths):
    found = binned(write({"12:00": line(2), "13:00": line(-0.5)}, wavelengths=wavelengths))
    assert_array_equal(found.covered, INSIDE)
    assert_allclose(found.binned[:, INSIDE], [integrals(2), integrals(-0.5)])
    assert len(found.series.timeline.middle) == 2


def test_a_bin_that_is_only_partly_measured_is_left_out(write):
    found = binned(write({"12:00": np.ones(5)}, wavelengths=[395, 500, 600, 700, 1030]))
    assert_array_equal(found.covered, INSIDE)
    assert_array_equal(found.binned[:, ~INSIDE], 0)


@pytest.mark.parametrize(("ends", "span"), [(20.1, [400, 1000]), (20, [500, 900])])
def test_ends_no_brighter_than_a_fiftieth_of_the_peak_are_noise(write, ends, span):
    covered = binned(write({"12:00": [ends, 500, 0, 1000, 500, 500, ends]})).covered
    assert_array_equal(covered, (EDGES[:-1] >= span[0]) & (EDGES[1:] <= span[1]))


@pytest.mark.parametrize(
    ("odd", "count", "kept"),
    [(np.nan, 2, True), (np.nan, 3, False), (-99, 2, True), (-99, 3, False), (-98.9, 3, True)],
)
def test_a_few_holes_and_any_negative_noise_count_as_dark_and_more_holes_spoil_it(
    write, odd, count, kept
):
    values = np.ones(100)
    values[10 : 10 + count] = odd
    entry = write({"12:00": values, "13:00": np.ones(100)}, wavelengths=np.linspace(400, 895, 100))
    whole = 880 - 400  # the last bin that the file spans ends there
    expected = [whole - 5 * count if kept else 0, whole]
    assert_allclose(binned(entry).binned.sum(axis=1), expected)


def test_a_file_with_no_light_is_refused(write):
    with pytest.raises(raysim.InputError, match=r"direct\.csv: spectra: the spectra hold no light"):
        binned(write({"12:00": np.zeros(7)}))


def test_a_wrong_unit_is_refused_with_the_files_name(write):
    with pytest.raises(raysim.InputError, match=r"direct\.csv: spectra: .* if they are in um"):
        binned(write({"12:00": line(0)}, wavelength_unit="um"))


def test_the_spectra_within_a_step_are_summed_so_that_bright_ones_count_for_more(
    write, make_weather
):
    weather = make_weather(today("10:00", "11:00", "12:00", "13:00"))
    spectra = {"09:29": line(9), "10:31": line(0), "11:29": 3 * line(4), "11:31": line(1)}
    assert_matched(weather, write(spectra | {"13:30": line(2)}, step=1), [None, 3, 1, 2])


def test_a_spectrum_just_past_the_last_step_is_not_used(write, make_weather):
    weather = make_weather(today("11:00", "12:00"))
    assert_matched(weather, write({"11:00": line(1), "12:30:01": line(2)}), [1, None])


def test_rounding_loses_no_spectrum_on_the_edge_of_a_step(write, make_weather):
    weather = make_weather(today("06:00", "12:00"), hours=1 / 3)
    assert_matched(weather, write({"06:10": line(1), "12:10": line(2)}), [1, 2])


def test_an_instant_takes_the_spectra_within_a_minute(write, make_weather):
    weather = make_weather(today("08:00", "11:00", "15:00"), hours=np.nan)
    spectra = {"07:59:00": line(1), "11:01:00.5": line(2), "15:01:00": line(3)}
    assert_matched(weather, write(spectra), [1, None, 3])


def test_short_steps_share_the_spectrum_whose_interval_covers_them(write, make_weather):
    clocks = ("09:59", "10:00", "10:30", "10:59", "11:01", "11:58", "12:01")
    weather = make_weather(today(*clocks), hours=1 / 60)
    entry = write({"11:00": line(1), "12:00": line(2)}, label="end")
    assert_matched(weather, entry, [None, 1, 1, 1, 2, 2, None])


def test_a_dark_spectrum_leaves_the_step_to_the_model_and_a_dim_one_does_not(write, make_weather):
    weather = make_weather(today("11:00", "12:00", "13:00"))
    spectra = {"11:00": line(1), "12:00": np.zeros(7), "13:00": 1e-6 * line(2)}
    assert_matched(weather, write(spectra), [1, None, 2])


def test_a_warning_says_how_far_the_spectra_reach(write, make_weather):
    weather = make_weather(today("03:00", "11:00", "12:00", "13:00"), ghi=[0, 0.1, 400, 400])
    entry = write({"03:00": line(1), "11:00": line(1), "13:00": line(1)}, "diffuse")
    with collect_warnings() as messages:
        load_measured(scene_with(entry), weather)
    assert messages == [
        "diffuse.csv: the measured diffuse spectrum is used from 400 to 1000 nm in 2 of 3 "
        "daylight steps. The clear model gives the rest."
    ]


def test_spectra_that_meet_the_weather_only_at_night_are_refused(write, make_weather):
    weather = make_weather(today("03:00", "12:00"), ghi=[0, 400])
    good = write({"12:00": line(1)}, "diffuse")
    at_night = write({"03:10": line(1), "20:00": line(1)})
    message = (
        r"direct\.csv: spectrum\.measured\.1: the spectra, 2021-06-01 03:10 UTC onwards, "
        "share no daylight with the weather, 2021-06-01 03:00 UTC onwards"
    )
    with pytest.raises(raysim.InputError, match=message):
        load_measured(scene_with(good, at_night), weather)


def assert_same_outside_the_range(found, modelled):
    assert_allclose(found[..., ~INSIDE], modelled[..., ~INSIDE])
    assert_allclose(found.sum(axis=-1), 1)


@pytest.mark.parametrize(
    ("component", "changed", "other"), [("direct", "beam", "sky"), ("diffuse", "sky", "beam")]
)
def test_a_component_takes_its_measured_shape_and_nothing_else_changes(
    write, make_weather, component, changed, other
):
    weather = make_weather(today("09:00", "12:00", "15:00"), zenith=[70, 20, 50])
    found = spectra_of(weather, write({"09:00": line(2), "12:00": line(-0.5)}, component))
    modelled = spectra_of(weather)
    assert_allclose(getattr(found, other), getattr(modelled, other))
    found = getattr(found, changed)
    modelled = getattr(modelled, changed)
    assert_allclose(shares(found[:2, INSIDE]), shares(np.array([integrals(2), integrals(-0.5)])))
    assert_same_outside_the_range(found, modelled)
    assert_allclose(found[2], modelled[2])


@pytest.mark.parametrize("plane", [{"tilt": 0}, {"tilt": 40, "azimuth": 110}])
def test_a_global_spectrum_comes_back_on_the_instruments_plane(write, make_weather, plane):
    weather = make_weather(
        today("09:00", "12:00", "15:00"),
        dni=[500, 0.3, 0],
        dhi=[200, 0.1, 90],
        zenith=[55, 30, 50],
        azimuth=[100, 180, 260],
    )
    entry = write(dict.fromkeys(["09:00", "12:00", "15:00"], line(-0.5)), "global", **plane)
    found = spectra_of(weather, entry)

    sun = (plane["tilt"], plane.get("azimuth", 0), weather.zenith, weather.azimuth)
    light = (weather.dni, weather.ghi, weather.dhi, pvlib.irradiance.get_extra_radiation(152))
    poa = pvlib.irradiance.get_total_irradiance(*sun, *light, model="haydavies")
    seen = poa["poa_direct"] * found.beam.T + poa["poa_diffuse"] * found.sky.T
    assert_allclose(shares(seen.T[:, INSIDE]), [shares(integrals(-0.5))] * 3, rtol=1e-9)
    assert_same_outside_the_range(np.array(found), np.array(spectra_of(weather)))


def test_a_dark_or_missing_step_has_no_beam_on_the_instrument(write, make_weather):
    weather = make_weather(today("11:00", "12:00", "13:00"), dni=[600, 0, np.nan], dhi=[100, 0, 0])
    entry = write({"11:00": line(0)}, "global", tilt=0)
    assert_allclose(load_measured(scene_with(entry), weather)[0].beam_share, [0.75, 0, 0])


def test_a_direct_spectrum_refines_a_global_one_whatever_their_order(write, make_weather):
    weather = make_weather(today("12:00"))
    direct = write({"12:00": line(2)})
    level = write({"12:00": line(-0.5)}, "global", tilt=0)
    found = spectra_of(weather, direct, level)
    assert_allclose(shares(found.beam[0, INSIDE]), shares(integrals(2)))
    assert_allclose(found.sky, spectra_of(weather, level).sky)

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import raysim
from raysim.optics.curves import as_curve_file, fractions, nanometres, read_curve, wavelengths_of
from raysim.scene.fields import CurveFile


@pytest.fixture
def read(tmp_path):
    """Writes a file and returns its curve, its source and its key."""

    def read(text, **options):
        (tmp_path / "c.csv").write_text(text, "utf-8")
        source = CurveFile(file=str(tmp_path / "c.csv"), **options)
        return read_curve(raysim.Scene(), source, "key"), source, "key"

    return read


def test_a_path_becomes_a_curve_file_and_a_curve_file_stays():
    source = CurveFile(file="a.csv", column=2)
    assert as_curve_file(source) is source
    assert as_curve_file("a.csv") == CurveFile(file="a.csv")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("400,0.1\n900,0.3\n", {}),
        ("x,y\n400,0.1\n900,0.3\n", {}),
        ("nm,\n400,0.1\n900,0.3\n", {}),
        (",wavelength,r\n0,400,0.1\n1,900,0.3\n", {}),
        ("nm,empty,r\n400,,0.1\n900,,0.3\n", {}),
        ("nm,a,b\n400,7,0.1\n900,7,0.3\n", {"column": "b"}),
        ("nm,a,b\n400,0.1,7\n900,0.3,7\n", {"column": 2}),
        ("wl1,a,wl2,b,wl3,c\n1,7,400,0.1,5,7\n2,7,900,0.3,6,7\n", {"column": "b"}),
        ("angle,gain by angle\n400,0.1\n900,0.3\n", {"column": 2}),
        ("r,wl1,wl2\n0.1,400,1\n0.3,900,2\n", {}),
        ("nm,r\n900,0.2\n400,0.1\n900,0.4\n", {}),
        ("nm,r\n400,0.1\n500,\n,0.7\n600,-900\n900,0.3\n", {}),
    ],
)
def test_the_curve_is_found_sorted_averaged_and_rid_of_gaps(read, text, options):
    curve, _, _ = read(text, **options)
    assert_array_equal(curve.x, [400, 900])
    assert_allclose(curve.y, [0.1, 0.3])


@pytest.mark.parametrize(
    "axis", ["Wavelength", "lambda", "WL", "nm", "um", "microns", "angle", "AOI", "theta", "deg"]
)
def test_an_axis_is_known_by_its_header(read, axis):
    curve, _, _ = read(f"r,{axis}\n0.1,1\n0.3,2\n")
    assert_array_equal(curve.x, [1, 2])
    assert (curve.x_heading, curve.y_heading) == (axis, "r")


@pytest.mark.parametrize("spread", ["StdDev", "deviation", "uncertainty", "error", "sigma"])
def test_a_column_of_spread_is_no_curve(read, spread):
    curve, _, _ = read(f"nm,{spread},r\n400,7,0.1\n900,7,0.3\n")
    assert_array_equal(curve.y, [0.1, 0.3])


def test_a_value_just_above_the_codes_for_gaps_is_kept(read):
    curve, _, _ = read("nm,r\n400,0.1\n900,-899.5\n")
    assert_array_equal(curve.y, [0.1, -899.5])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("nm,a,b\n400,1,1\n900,1,1\n", {}, "key: the file has 2 columns of values, .*a.*b"),
        ("nm,error\n400,1\n900,1\n", {}, "key: the file has 0 columns"),
        ("nm,a\n400,1\n900,1\n", {"column": "z"}, "key.column: there is no column 'z'"),
        ("nm,a\n400,1\n400,1\n900,-999\n", {}, "key: a curve needs at least two points"),
    ],
)
def test_a_file_with_no_one_curve_is_refused(read, text, options, message):
    with pytest.raises(raysim.InputError, match=f"c.csv: {message}"):
        read(text, **options)


@pytest.mark.parametrize(
    ("values", "heading", "stated", "factor"),
    [
        ([400, 900], "", None, 1),
        ([0.4, 0.9], "", None, 1000),
        ([2.5, 300.1], "", None, 1),
        ([2.49, 300], "", None, 1000),
        ([0, 0.301], "", None, 1000),
        ([2000, 9000], "", None, 1),
        ([2499, 9000], "nm", None, 1),
        ([1, 400], "Wavelength (nm)", None, 1),
        ([1, 400], "nanometres", None, 1),
        ([1, 400], "wl_um", None, 1000),
        ([1, 400], "λ [µm]", None, 1000),
        ([1, 400], "Microns", None, 1000),
        ([1, 400], "µm", "nm", 1),
        ([1, 400], "nm", "um", 1000),
        ([400, 900], "spectrum number", None, 1),
        ([0.4, 0.9], "environment", None, 1000),
    ],
)
def test_the_unit_of_wavelength_is_stated_or_in_the_heading_or_plain(
    values, heading, stated, factor
):
    values = np.array(values, float)
    assert_array_equal(nanometres(values, heading, stated, "key"), factor * values)


@pytest.mark.parametrize(
    ("values", "stated", "message"),
    [
        ([1, 400], None, "1 to 400 could be in nm or µm"),
        ([10, 200], None, "10 to 200 could be in nm or µm"),
        ([2000.5, 9000], None, "2000.5 to 9000 could be in nm or µm"),
        ([2500, 9000], "nm", "2500 to 9000 are outside sunlight if they are in nm"),
        ([100, 300], "nm", "100 to 300 are outside sunlight if they are in nm"),
        ([2.5, 9], "um", "2.5 to 9 are outside sunlight if they are in um"),
        ([0.1, 0.3], "um", "0.1 to 0.3 are outside sunlight if they are in um"),
        ([-0.1, 900], "nm", "-0.1 to 900 are outside sunlight"),
    ],
)
def test_wavelengths_of_no_clear_unit_or_outside_sunlight_are_refused(values, stated, message):
    first, last = values
    with pytest.raises(raysim.InputError, match=f"^key: wavelengths from {message}"):
        nanometres(np.array([first, (first + last) / 2, last]), "", stated, "key")


def test_units_may_stand_in_a_row_of_their_own(read):
    found = read("wavelength,r\num,%\n1,0.5\n400,0.8\n")
    assert_array_equal(wavelengths_of(*found), [1000, 400_000])
    assert_allclose(fractions(*found), [0.005, 0.008])


def test_a_refused_unit_names_the_file(read):
    with pytest.raises(raysim.InputError, match=r"c\.csv: key: .* if they are in um"):
        wavelengths_of(*read("nm,r\n400,0.1\n900,0.3\n", wavelength_unit="um"))


@pytest.mark.parametrize(
    ("header", "cells", "unit", "expected"),
    [
        ("r", (0.1, 0.3), None, [0.1, 0.3]),
        ("r", (-0.05, 1.05), None, [0, 1]),
        ("r", (1, 5), None, [0.01, 0.05]),
        ("r", (-5, 105), None, [0, 1]),
        ("r (%)", (0.5, 2), None, [0.005, 0.02]),
        ("Percent", (0.5, 2), None, [0.005, 0.02]),
        ("r", (0.5, 2), "percent", [0.005, 0.02]),
        ("r (%)", (0.1, 0.3), "fraction", [0.1, 0.3]),
        ("r (%)", ("10%", "30%"), "percent", [0.1, 0.3]),
    ],
)
def test_values_are_fractions_or_percent(read, header, cells, unit, expected):
    found = read(f"nm,{header}\n400,{cells[0]}\n900,{cells[1]}\n", unit=unit)
    assert_allclose(fractions(*found), expected)


@pytest.mark.parametrize(
    ("cells", "unit", "message"),
    [
        ((0.1, 1.051), None, "values up to 1.051 are too high for a fraction"),
        ((0.1, 4.99), None, "values up to 4.99 are too high for a fraction"),
        ((-0.05, 1.051), "fraction", "the value 1.051 at 900 is outside 0 to 1[.]"),
        ((-0.051, 1.05), None, "the value -0.051 at 400 is outside 0 to 1[.]"),
        ((10, 105.1), None, "the value 105.1 at 900 is outside 0 to 100[.]"),
        (("10%", "200%"), None, "the value 2 at 900 is outside 0 to 1[.]"),
    ],
)
def test_values_that_fit_no_unit_are_refused(read, cells, unit, message):
    with pytest.raises(raysim.InputError, match=f"c.csv: key: {message}"):
        fractions(*read(f"nm,r\n400,{cells[0]}\n900,{cells[1]}\n", unit=unit))

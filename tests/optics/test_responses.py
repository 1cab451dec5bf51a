import numpy as np
import pvlib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import raysim
from helpers import free
from raysim.optics.bins import broadband, fine_bins, par_weights
from raysim.optics.responses import built_in_instrument, instrument_of, module_angular
from raysim.optics.specular import COSINES

ANGLES = np.degrees(np.arccos(COSINES))
EDGES = fine_bins().edges
MODIFIERS = {
    "ar_glass": pvlib.iam.physical(ANGLES, n=1.526, K=4, L=0.002, n_ar=1.29),
    "glass": pvlib.iam.physical(ANGLES, n=1.526, K=4, L=0.002),
    "martin_ruiz": pvlib.iam.martin_ruiz(ANGLES, a_r=0.16),
    "ashrae": pvlib.iam.ashrae(ANGLES, b=0.05),
    "none": np.ones(len(ANGLES)),
}
# The released responses, which must not drift. These are no independent check, only fingerprints
# of the spectral and the angular table: its sum, and that sum weighted from 0 to 1 along it.
RELEASED = {
    "thermopile": [(120.4925956, 55.6059238), (250.2444945, 127.4997168)],
    "albedometer": [(120.4925956, 55.6059238), (250.2444945, 127.4997168)],
    "silicon_pyranometer": [(86.7106196, 32.9442280), (240.7668272, 127.4257508)],
    "reference_cell": [(84.4624016, 30.4141013), (212.9546410, 121.3856739)],
    "par": [(112.1493135, 24.4041760), (240.7668272, 127.4257508)],
}


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "r.csv").write_text(text)
        return str(tmp_path / "r.csv")

    return write


def instrument(**keys):
    scene = raysim.Scene(sensors=[free("s", [0, 0, 1], **keys)])
    return instrument_of(scene, scene.sensors[0], "sensors.0")


def modifier(side="front", **module):
    return module_angular(raysim.Scene(module=module), side)


@pytest.mark.parametrize("name", MODIFIERS)
def test_a_modules_modifier_is_pvlibs_on_both_sides(name):
    assert_allclose(modifier("front", iam=name), MODIFIERS[name])
    assert_allclose(modifier("rear", iam=name), MODIFIERS[name])


def test_the_rear_may_have_a_modifier_of_its_own():
    assert_allclose(modifier("front", iam_rear="ashrae"), MODIFIERS["ar_glass"])
    assert_allclose(modifier("rear", iam_rear="ashrae"), MODIFIERS["ashrae"])


@pytest.mark.parametrize(("side", "key"), [("front", "iam"), ("rear", "iam"), ("rear", "iam_rear")])
def test_an_unknown_model_is_refused_under_its_key(side, key):
    with pytest.raises(raysim.InputError, match=f"module.{key}: .*'ashre'. Did you mean 'ashrae'"):
        modifier(side, **{key: "ashre"})


@pytest.mark.parametrize(
    ("rows", "angles", "expected"),
    [
        ("0,200\n60,160\n90,40", [0, 60, 90], [1, 0.8, 0.2]),
        ("10,0.5\n45.5,0.6", [10, 45.5, 90], [1, 1.2, 0]),
        ("0,1\n80,0\n89.5,1", [0, 80, 89.5, 90], [1, 0, 1, 0]),
        ("0,1\n60,1\n90,50", [0, 60, 90], [1, 1, 10]),
    ],
)
def test_a_files_angular_response_is_relative_to_its_first_value(write, rows, angles, expected):
    path = write(f"angle,response\n{rows}\n")
    expected = np.interp(ANGLES, angles, expected)
    assert_allclose(modifier(iam=path), expected)
    assert_allclose(modifier(iam={"file": path}), expected)
    assert_allclose(instrument(angular_response=path).angular, expected)


@pytest.mark.parametrize(
    "rows",
    ["-0.5,1\n60,1\n90,0", "0,1\n45,1", "0,1\n60,1\n90.5,0", "0,0\n90,1", "0,1\n60,1\n90,-0.01"],
)
def test_an_angular_response_that_makes_no_sense_is_refused(write, rows):
    message = r"r\.csv: sensors\.0\.angular_response: an angular response needs"
    with pytest.raises(raysim.InputError, match=message):
        instrument(angular_response=write(f"angle,response\n{rows}\n"))


def test_a_sensor_of_no_type_is_ideal():
    ideal = instrument()
    assert (ideal.kind, ideal.angular, ideal.unit) == ("ideal", None, "W/m²")
    assert_array_equal(ideal.weights, np.ones(fine_bins().count))


@pytest.mark.parametrize(
    ("kind", "shortest", "longest"),
    [
        ("thermopile", 285, 2850),
        ("albedometer", 285, 2850),
        ("silicon_pyranometer", 395, 1110),
        ("reference_cell", 340, 1190),
    ],
)
def test_an_instrument_reads_true_under_am15g_from_the_manuals_range(kind, shortest, longest):
    found = instrument(type=kind)
    assert (found.kind, found.unit) == (kind, "W/m²")
    assert broadband(found.weights) == pytest.approx(1)
    assert_array_equal(found.weights > 0, (EDGES[1:] > shortest) & (EDGES[:-1] < longest))
    assert found.angular[-1] == pytest.approx(1)


def test_a_par_sensor_counts_photons():
    found = instrument(type="par")
    assert (found.kind, found.unit) == ("par", "µmol/m²/s")
    assert_array_equal(found.weights, par_weights())


@pytest.mark.parametrize(
    ("kind", "angle", "expected"),
    [("thermopile", 80, 0.97), ("silicon_pyranometer", 82, 0.93), ("par", 82, 0.93)],
)
def test_cosine_errors_are_those_in_the_manual(kind, angle, expected):
    found = np.interp(np.cos(np.radians(angle)), COSINES, instrument(type=kind).angular)
    assert found == pytest.approx(expected, abs=0.003)


def test_a_reference_cell_is_behind_plain_glass():
    assert_allclose(instrument(type="reference_cell").angular, MODIFIERS["glass"])


@pytest.mark.parametrize("kind", RELEASED)
def test_a_built_in_instrument_keeps_its_released_responses(kind):
    found = built_in_instrument(kind)
    tables = (found.weights, found.angular)
    fingerprints = [(table.sum(), table @ np.linspace(0, 1, len(table))) for table in tables]
    assert_allclose(fingerprints, RELEASED[kind], rtol=0, atol=1e-6)


@pytest.mark.parametrize("text", ["nm,r\n400,50\n700,50\n", "um,r\n0.4,0.02\n0.7,0.02\n"])
def test_a_spectral_response_of_ones_own_is_calibrated_and_blind_outside_its_range(write, text):
    found = instrument(spectral_response=write(text))
    standard = pvlib.spectrum.get_reference_spectra()["global"]
    visible = standard.loc[400:700]
    gain = np.trapezoid(standard, standard.index) / np.trapezoid(visible, visible.index)
    assert_allclose(found.weights, np.where((EDGES[:-1] >= 400) & (EDGES[1:] <= 700), gain, 0))
    assert (found.kind, found.angular, found.unit) == ("custom", None, "W/m²")


def test_a_response_is_straight_between_its_points_and_a_negative_one_counts_as_none(write):
    weights = instrument(spectral_response=write("nm,r\n400,-0.3\n700,0.6\n")).weights
    blue, green = weights[np.searchsorted(EDGES, [460, 520])]  # the bins about 465 and 525 nm
    assert blue / green == pytest.approx(65 / 125, rel=1e-3)


def test_a_response_of_ones_own_leaves_the_rest_of_the_type(write):
    par = instrument(type="par")
    spectral = instrument(type="par", spectral_response=write("nm,r\n400,1\n700,1\n"))
    assert (spectral.kind, spectral.unit) == ("par", "µmol/m²/s")
    assert broadband(spectral.weights) == pytest.approx(broadband(par.weights))
    assert np.ptp(spectral.weights[par.weights > 0]) < 1e-9
    assert_array_equal(spectral.angular, par.angular)
    angular = instrument(type="par", angular_response=write("angle,r\n0,1\n90,1\n"))
    assert_array_equal(angular.weights, par.weights)
    assert_array_equal(angular.angular, 1)


@pytest.mark.parametrize("rows", ["400,0\n700,-1", "100,1\n270,0\n700,0"])
def test_a_response_that_sees_no_sunlight_is_refused(write, rows):
    message = r"r\.csv: sensors\.0\.spectral_response: the response is nowhere above 0"
    with pytest.raises(raysim.InputError, match=message):
        instrument(spectral_response=write(f"nm,r\n{rows}\n"))

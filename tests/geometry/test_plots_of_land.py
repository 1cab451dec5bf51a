"""Filled plots, east-west pairs and parapets, against counts and areas worked by hand."""

import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely

import raysim
from helpers import SITE, free, instants, trace
from raysim.energy.wiring import strings_of
from raysim.geometry.land import land_area
from raysim.geometry.plot import east_and_north
from raysim.geometry.world import build_world
from raysim.model.survey import build_survey
from raysim.report.footprints import section_footprints

RECTANGLE = [[0, 0], [30, 0], [30, 20], [0, 20]]
FLAT = {"tilt": 0, "clearance": 1, "pitch": 4}  # of tables that are 1 m by 2 m
# A thousandth of a degree at 36° north is 90.164 m eastwards and 110.959 m northwards.
RING = [[-80, 36], [-79.999, 36], [-79.999, 36.001], [-80, 36.001], [-80, 36]]
KML = """<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">
<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>{}</coordinates></LinearRing>
</outerBoundaryIs></Polygon></Placemark></kml>""".format(" ".join(f"{x}, {y},0" for x, y in RING))
GEOJSON = json.dumps({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [RING]}})


def filled(boundary=RECTANGLE, array=FLAT, **fill):
    return build_world(raysim.Scene(arrays=[array | {"fill": {"boundary": boundary} | fill}]))


def footprints(world):
    return shapely.polygons(section_footprints(world, np.zeros((world.motion_count, 2))))


@pytest.mark.parametrize(
    ("array", "fill", "columns"),
    [
        ({}, {}, [30] * 5),
        ({"pitch": 3}, {}, [30] * 7),
        ({}, {"setback": 1.2}, [27] * 4),
        ({"azimuth": 90}, {}, [20] * 8),
        ({"sections": {"columns": 7, "gap": 1}}, {}, [21] * 5),
        ({}, {"exclude": [[[10, -1], [14.5, -1], [14.5, 21], [10, 21]]]}, [10, 15] * 5),
        ({"east_west": True, "ridge_gap": 0.5, "pitch": 5}, {}, [20] * 12),
    ],
)
def test_a_rectangle_holds_its_worked_rows_and_is_all_the_land(array, fill, columns):
    world = filled(array=FLAT | array, **fill)
    assert world.arrays[0].row_columns.tolist() == columns
    assert land_area(world) == pytest.approx(600)


@pytest.mark.parametrize("seed", range(6))
def test_every_table_keeps_its_setback_in_any_plot(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
    corners = rng.uniform(20, 60, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    pond = rng.uniform(-8, 8, (3, 2))
    mounting = [
        {"tilt": 30, "azimuth": rng.uniform(0, 360)},
        {"tracker": {"axis_azimuth": 170}, "sections": {"columns": 5, "gap": 0.5}},
        {"tilt": 12, "east_west": True, "ridge_gap": 0.2},
    ][seed % 3]
    world = filled(corners, {"hub_height": 2, "pitch": 5} | mounting, setback=2, exclude=[pond])
    tables = footprints(world)
    assert shapely.within(tables, shapely.Polygon(corners)).all()
    for edge in (shapely.LinearRing(corners), shapely.Polygon(pond)):
        assert shapely.distance(tables, edge).min() > 1.98
    usable = world.arrays[0].plot.usable.area
    assert world.arrays[0].module_count > 0.7 * usable / 5 * (1 + (seed % 3 == 2))


@pytest.mark.parametrize("name", ["plot.geojson", "plot.kml", "plot.kmz"])
def test_a_file_in_degrees_has_its_true_size(tmp_path, name):
    path = tmp_path / name
    if name.endswith("kmz"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", KML)
    else:
        path.write_text(KML if name.endswith("kml") else GEOJSON, "utf-8-sig")
    bounds = filled(path).arrays[0].plot.boundary.bounds
    np.testing.assert_allclose(
        bounds, np.array([-90.164, -110.959, 90.164, 110.959]) / 2, atol=0.01
    )


def test_a_plot_may_cross_the_date_line():
    found = east_and_north(np.array([[-179.9995, 0]]), np.array([179.9995, 0]))
    np.testing.assert_allclose(found, [[111.319, 0]], atol=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GEOJSON[:-9], "no whole GeoJSON or KML"),
        (KML[:-9], "no whole GeoJSON or KML"),
        (GEOJSON.replace("36", "3985000"), "not longitude and latitude"),
        ('{"type": "Point", "coordinates": [1, 2]}', "holds no polygon"),
    ],
)
def test_a_file_that_is_no_plot_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "plot.txt").write_text(text)
    with pytest.raises(raysim.InputError, match=f"plot.txt.*{message}"):
        filled(tmp_path / "plot.txt")


@pytest.mark.parametrize(
    ("boundary", "array", "message"),
    [
        (RING, {}, "Corners in the scene are in metres"),
        ([[0, 0], [30, 20], [30, 0], [0, 20]], {}, "crosses itself"),
        (RECTANGLE, {"rows": 3}, "Remove rows"),
        (RECTANGLE, {"pitch": 1.5}, "the rows overlap"),
    ],
)
def test_what_cannot_be_filled_is_refused(boundary, array, message):
    with pytest.raises(raysim.InputError, match=message):
        filled(boundary, FLAT | array)


def test_a_plot_far_from_the_weather_is_warned_of(tmp_path):
    (tmp_path / "plot.geojson").write_text(GEOJSON.replace("36", "46"))
    array = FLAT | {"pitch": 80, "fill": {"boundary": tmp_path / "plot.geojson"}}
    with pytest.warns(raysim.InputWarning, match="The plot lies at latitude 46"):
        trace(instants((0, 100, 30, 180)), arrays=[array], sensors=[free("a", [0, 0, 9])])


SLOPE = {"rows": 3, "columns": 5, "tilt": 15, "clearance": 0.4, "pitch": 4.6}
PAIRS = SLOPE | {"east_west": True, "ridge_gap": 0.3}


def test_east_west_pairs_give_what_two_arrays_give():
    hours = pd.date_range("2021-03-20 07:30", periods=10, freq="h", tz="-05:00")
    weather = pd.DataFrame({"dni": 700.0, "dhi": 120.0, "temp_air": 9, "wind_speed": 2}, hours)
    apart = 0.15 + np.cos(np.radians(15))
    two = [
        SLOPE | {"azimuth": azimuth, "position": [x, 0]}
        for azimuth, x in ((90, apart), (270, -apart))
    ]
    tables = {"site": SITE, "weather": {"label": "middle"}, "ground": {"albedo": 0.5}}
    tables |= {"devices": [{"type": "topcon"}], "system": {"modules_per_string": 10}}
    one, other = (
        raysim.simulate(raysim.Scene(arrays=arrays, **tables), weather=weather)
        for arrays in ([PAIRS], two)
    )
    np.testing.assert_allclose(one.power_ac, other.power_ac, rtol=0.01)
    assert one.energy_ac.item() == pytest.approx(other.energy_ac.item(), rel=0.003)


def test_no_string_joins_east_and_west_and_the_land_is_a_pitch_for_each_pair():
    scene = raysim.Scene(arrays=[PAIRS], system={"modules_per_string": 10})
    world = build_world(scene)
    wiring = strings_of(world.arrays, scene.system)
    rows = [set(each // 5) for each in np.split(wiring.modules, wiring.starts[1:-1])]
    assert rows == [{0, 2}, {4}, {1, 3}, {5}]
    assert land_area(world) == pytest.approx(3 * 4.6 * 5)
    assert raysim.describe(scene).gcr.item() == pytest.approx(4 / 4.6)


@pytest.mark.parametrize("place", [{"on": "roof"}, {"position": [0, 0, 5]}])
def test_tables_neither_climb_a_parapet_nor_pass_through_it(place):
    roof = {"name": "roof", "box": [10, 10, 5], "parapet": 1}
    array = {"columns": 10, "tilt": 10, "clearance": 0.3} | place
    with pytest.raises(raysim.InputError, match="parapet cuts through row 1"):
        build_survey(raysim.Scene(arrays=[array], objects=[roof]), None)
    with warnings.catch_warnings(action="error"):
        build_survey(raysim.Scene(arrays=[array | {"columns": 9}], objects=[roof]), None)


@pytest.mark.parametrize("pitch", [4, 4.5, 5])
def test_the_central_table_is_on_no_stub_and_a_pair_has_one_of_each_face(pitch):
    pond = [[2, 7], [12, 7], [12, 13], [2, 13]]
    (array,) = filled(array=FLAT | {"pitch": pitch}, exclude=[pond]).arrays
    assert array.row_columns[array.central_row - 1] >= 18
    pairs = raysim.Scene(arrays=[PAIRS | {"rows": int(2 * pitch)}])
    assert (build_survey(pairs, None).modules[:, 1] % 2).tolist() == [1, 0]


def test_the_central_row_of_a_long_plot_is_in_its_middle():
    fill = {"boundary": [[0, 0], [12, 0], [12, 90], [0, 90]]}
    rows = {"tilt": 20, "pitch": 4, "clearance": 1, "fill": fill}
    (array,) = build_survey(raysim.Scene(arrays=[rows]), None).world.arrays
    assert abs(array.central_row - (array.rows + 1) / 2) <= 0.5


def test_a_parapet_leaves_the_sky_of_a_square_well():
    """A point under the middle of a square opening, with half its side equal to its height."""
    roof = {"box": [4.4, 4.4, 3], "parapet": 2, "material": "black"}
    result = trace(
        instants((0, 100, 30, 180)),
        sky={"model": "isotropic"},
        materials={"black": {"reflectance": 0}},
        objects=[roof],
        sensors=[free("floor", [0, 0, 3.001])],
    )
    view = 4 / np.pi / np.sqrt(2) * np.arctan(1 / np.sqrt(2))
    assert result.irradiance.item() == pytest.approx(100 * view, rel=0.01)

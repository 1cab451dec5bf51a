import numpy as np
import pvlib
import pytest

import raysim
from helpers import BLACK, SHED, TRACKER, free, instants, mounted, trace
from raysim.weather.components import extraterrestrial
from raysim.weather.loading import load_weather

OVERCAST = instants((0, 100, 40, 230))
LOSSLESS = {
    "white": {"reflectance": 1},
    "mirror": {"type": "metal", "reflectance": 1},
    "rough": {"type": "metal", "reflectance": 1, "roughness": 0.25},
    "sheet": {"reflectance": 0.4, "transmittance": 0.6},
    "pane": {"type": "glass"},
    "glazed": {"type": "glass", "reflectance": 1, "coating": True},
}


def fresnel(degrees, index=1.526):
    """For each polarisation, in the textbook's form."""
    outside = np.radians(degrees)
    inside = np.arcsin(np.sin(outside) / index)
    return np.array(
        [
            np.sin(outside - inside) ** 2 / np.sin(outside + inside) ** 2,
            np.tan(outside - inside) ** 2 / np.tan(outside + inside) ** 2,
        ]
    )


@pytest.mark.parametrize("material", LOSSLESS)
def test_furnace(material, backend):
    result = trace(
        OVERCAST,
        backend=backend,
        ground={"albedo": 1, "horizon": {"elevations": [5, 15]}},
        materials=LOSSLESS,
        module={"front": material, "back": material},
        arrays=[
            TRACKER
            | {
                "hub_height": 0.95,
                "pitch": 2.5,
                "tracker": {"axis_offset": 0.1},
                "torque_tube": {"material": "white"},
            }
        ],
        sensors=[
            mounted("rear", [0.1, 0.9]),
            mounted("front"),
            free("down", [0, 1, 0.1], [0, 0, -1]),
        ],
        output={"modules": "centre"},
    )
    for name in ("irradiance", "poa_front", "poa_rear"):
        np.testing.assert_allclose(result[name], 100, rtol=0.01)


def test_view_factor_between_two_plates(backend):
    """Unit squares one apart see 0.19982 of each other (Hottel's chart)."""
    result = trace(
        OVERCAST,
        0.001,
        backend,
        ground={"albedo": 0},
        materials=BLACK["materials"],
        module=BLACK["module"] | {"length": 1, "width": 1, "thickness": 0.001},
        arrays=[{"tilt": 0, "clearance": 0.999}],
        objects=[{"box": [1, 1, 0], "position": [0, 0, 2], "material": "black"}],
        output={"modules": "all"},
    )
    assert result.poa_front.item() == pytest.approx(100 * (1 - 0.19982), rel=0.004)
    assert result.poa_rear.item() == 0


def test_black_ground_reflects_nothing(backend):
    result = trace(
        instants((800, 100, 30, 180)),
        backend=backend,
        ground={"albedo": 0},
        sensors=[free("down", [0, 0, 1], [0, 0, -1]), free("wall", [0, 0, 1], [0, 1, 0])],
    )
    np.testing.assert_allclose(result.irradiance[0], [0, 50], rtol=0.01)
    assert result.irradiance_reflected.max() < 1e-4


@pytest.mark.parametrize("model", ["isotropic", "haydavies", "perez"])
def test_a_free_sensor_agrees_with_pvlibs_transposition(model):
    planes = [(0, 0), (30, 180), (90, 90), (60, 315), (150, 200)]
    normals = [
        [np.sin(t) * np.sin(a), np.sin(t) * np.cos(a), np.cos(t)] for t, a in np.radians(planes)
    ]
    scene = raysim.Scene(
        sky={"model": model},
        ground={"albedo": 0.25},
        sensors=[free(str(k), [0, 0, 2], n) for k, n in enumerate(normals)],
    )
    result, weather = raysim.simulate(scene, accuracy=0.0007), load_weather(scene)
    day = (weather.zenith < 85) & (weather.dhi > 0)
    for column, plane in enumerate(planes):
        expected = pvlib.irradiance.get_total_irradiance(
            *plane,
            weather.zenith,
            weather.azimuth,
            weather.dni,
            weather.ghi,
            weather.dhi,
            extraterrestrial(weather.timeline),
            albedo=0.25,
            model=model,
        )["poa_global"]
        # The target is an RMS. A low sun's own error is up to five times that.
        misses = result.irradiance.values[day, column] / expected[day] - 1
        errors = result.irradiance_error.values[day, column] / expected[day]
        assert (np.abs(misses) < np.maximum(0.005, 4 * errors)).all()
        assert np.sqrt(np.mean(misses**2)) < 0.001


@pytest.mark.parametrize("array", [SHED | {"azimuth": 200}, TRACKER])
def test_long_rows_agree_with_pvlibs_two_dimensional_model(array):
    """Black, thin modules under a uniform sky are what `ants2d` assumes."""
    suns = [(800, 100, 30, 150), (600, 80, 60, 250), (0, 200, 40, 180), (400, 60, 78, 100)]
    weather = instants(*suns, tracker_angle=[-20, 45, 0, -30])
    rows = array | {"rows": 41, "columns": 600, "hub_height": 1.5, "clearance": None}
    module = BLACK["module"] | {"thickness": 0.0001}
    result = trace(
        weather,
        0.002,
        materials=BLACK["materials"],
        module=module,
        ground={"albedo": 0.3},
        arrays=[rows],
        output={},
    )
    dni, dhi, zenith, azimuth = np.array(suns, float).T
    rotation, axis = (
        (weather.tracker_angle.to_numpy(float), 180) if "tracker" in array else (25.0, 110)
    )
    expected = pvlib.bifacial.ants2d.get_irradiance(
        rotation,
        axis,
        zenith,
        azimuth,
        gcr=0.4,
        height=1.5,
        pitch=5,
        ghi=dhi + dni * np.cos(np.radians(zenith)),
        dhi=dhi,
        dni=dni,
        albedo=0.3,
        model="isotropic",
        row_segments=1,
        ground_segments=400,
    )
    np.testing.assert_allclose(result.poa_front[:, 0], np.ravel(expected["poa_front"]), rtol=0.01)
    np.testing.assert_allclose(result.poa_rear[:, 0], np.ravel(expected["poa_back"]), rtol=0.015)


@pytest.mark.parametrize("angle", [1, 45, 75])
def test_a_pane_passes_and_mirrors_what_fresnel_says(angle, backend):
    both_faces = (2 * fresnel(angle) / (1 + fresnel(angle))).mean()
    result = trace(
        instants((1000, 0, angle, 120)),
        backend=backend,
        ground={"albedo": 0},
        materials=LOSSLESS,
        objects=[{"box": [50, 50, 0.004], "position": [0, 0, 2], "material": "pane"}],
        sensors=[free("under", [0, 0, 1]), free("over", [0, 0, 3], [0, 0, -1])],
    )
    beam = 1000 * np.cos(np.radians(angle))
    np.testing.assert_allclose(
        result.irradiance[0], [beam * (1 - both_faces), beam * both_faces], rtol=0.002
    )
    np.testing.assert_allclose(
        result.irradiance_reflected[0], [0, beam * both_faces], rtol=0.002, atol=1e-3
    )


@pytest.mark.parametrize("coating", [False, True])
def test_the_sun_glints_off_the_next_rows_glass(coating, backend):
    """Upright glass 4 m apart, and a low sun square to it."""
    result = trace(
        instants((1000, 0, 80, 180)),
        backend=backend,
        ground={"albedo": 0},
        materials={"glass": {"type": "glass", "reflectance": 0, "coating": coating}},
        module={"front": "glass", "back": "glass"},
        arrays=[{"rows": 2, "columns": 9, "tilt": 90, "pitch": 4, "clearance": 1}],
        sensors=[mounted("rear", [0.1, 0.5, 0.9], row=1)],
    )
    air, glass = (0.29 / 2.29) ** 2, (0.236 / 2.816) ** 2
    head_on = (1 - air) * (1 - glass) / (1 - air * glass)  # pvlib gives the rest relative to this
    mirrored = (
        1 - pvlib.iam.physical(10, K=0, n_ar=1.29) * head_on if coating else fresnel(10).mean()
    )
    # The lowest sensor looks at glass in the first row's shadow; the highest looks over the glass.
    np.testing.assert_allclose(
        result.irradiance[0], [0, 1000 * np.cos(np.radians(10)) * mirrored, 0], rtol=0.003
    )


def test_a_mirror_lights_the_ground_which_lights_the_sensor(backend):
    """Beside an endless upright mirror that faces the sun, the ground gets the beam twice."""
    result = trace(
        instants((1000, 0, 45, 180)),
        backend=backend,
        ground={"albedo": 0.5},
        materials={"mirror": {"type": "metal", "reflectance": 0.8}},
        objects=[{"box": [4000, 0, 400], "material": "mirror"}],
        sensors=[free("down", [0, -20, 0.05], [0, 0, -1])],
    )
    assert result.irradiance.item() == pytest.approx(0.5 * 1.8 * 1000 * np.sqrt(0.5), rel=0.012)


def test_a_coloured_sheet_colours_beam_sky_and_what_the_ground_returns(tmp_path, backend):
    (tmp_path / "red.csv").write_text("nm,t\n280,0.1\n699.99,0.1\n700.01,0.9\n4000,0.9\n")
    tables = {
        "spectrum": {"model": "am1.5g", "bands": [280, 700, 4000]},
        "ground": {"albedo": 0.5},
        "sensors": [free("up", [0, 0, 0.5]), free("down", [0, 0, 0.5], [0, 0, -1])],
    }
    sheet = {
        "materials": {"red": {"transmittance": tmp_path / "red.csv"}},
        "objects": [{"box": [2000, 2000, 0], "position": [0, 0, 1], "material": "red"}],
    }
    bare, covered = (
        trace(instants((700, 200, 35, 160)), backend=backend, **tables | extra)
        for extra in ({}, sheet)
    )
    np.testing.assert_allclose(
        (covered.band_irradiance / bare.band_irradiance)[0], [[0.1, 0.9]] * 2, rtol=0.003
    )


def test_gaps_between_cells_pass_their_share_of_the_light(backend):
    cells = {
        "columns": 4,
        "rows": 5,
        "half_cut": True,
        "gap": 0.04,
        "margin": 0.02,
        "centre_gap": 0.1,
    }
    open_share = 1 - (1 - 0.04 - 3 * 0.04) * (2 - 0.04 - 0.1 - 9 * 0.04) / 2
    pane = 0.97 * (1 - 2 * fresnel(0.01)[0] / (1 + fresnel(0.01)[0]))
    arrays = [{"tilt": 0, "clearance": 3, "columns": 3}]
    for glass_glass, expected in ((True, 1000 * open_share * pane), (False, 0)):
        scene = {
            "module": {"cells": cells | {"glass_glass": glass_glass}},
            "ground": {"albedo": 0},
            "arrays": arrays,
            "map": {"size": [1, 2], "resolution": 2},
        }
        weather = instants((1000, 0, 0, 180))
        result = trace(
            weather, backend=backend, **scene | {"weather": {"label": "middle", "step": 60}}
        )
        assert 1000 * result.map_insolation.item() == pytest.approx(expected, rel=0.012, abs=1e-6)


def test_the_angular_response_is_applied_per_path(backend):
    result = trace(
        instants((1000, 0, 70, 180), (0, 100, 40, 180)),
        0.001,
        backend,
        ground={"albedo": 0},
        module={"iam": "glass"},
        arrays=[{"tilt": 0, "clearance": 1}],
        output={},
    )
    expected = [pvlib.iam.physical(70), pvlib.iam.marion_diffuse("physical", 0)["sky"]]
    np.testing.assert_allclose(
        (result.transmitted_front / result.poa_front)[:, 0], expected, rtol=0.003
    )


def test_a_far_horizon_hides_sun_and_sky(backend):
    result = trace(
        instants((900, 100, 75, 90), (900, 100, 65, 90)),
        backend=backend,
        ground={"albedo": 0, "horizon": {"elevations": [20]}},
        sensors=[free("up", [0, 0, 1])],
    )
    sky = 100 * np.cos(np.radians(20)) ** 2
    np.testing.assert_allclose(
        result.irradiance[:, 0], [sky, sky + 900 * np.cos(np.radians(65))], rtol=0.008
    )

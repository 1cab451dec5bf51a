"""Each section at its own angle, against pvlib's shaded fraction and against traced shadows."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import BLACK, SITE, instants, mounted, trace, trace_at_resolution
from raysim.geometry.poses import TILT
from raysim.model.building import build_model
from raysim.plant.open_planes import in_the_open
from raysim.plant.tables import plant_of
from raysim.tracing.plan import Resolution
from raysim.weather.loading import load_weather

SPAN = raysim.Scene().module.length
PITCH = 5.0
ROWS = {"rows": 7, "columns": 8, "pitch": PITCH, "hub_height": 1.7}
OWN_ANGLES = {"backtrack": "terrain", "axis_offset": 0}
LOW_SUNS = instants(
    *((800, 0, zenith, azimuth) for zenith in (55, 65, 72, 78, 82) for azimuth in (90, 115, 262))
)


def hills(seed, along_the_rows):
    """Slopes of up to 8%, over 80 m by 80 m."""
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 3)
    north, east = np.mgrid[:17, :17] * 5.0
    bends = along_the_rows * np.sin(north / 15 + phases[0])
    heights = 0.35 * np.sin(east / 6 + phases[1] + bends) + 0.2 * np.sin(east / 11 + phases[2])
    return {"terrain": {"heights": heights, "spacing": 5}}


def model_of(array, ground):
    scene = raysim.Scene(
        site=SITE,
        weather={"label": "instant"},
        spectrum={"model": "am1.5g"},
        ground=ground,
        arrays=[array],
        devices=[{"type": "perc"}],
    )
    return build_model(scene, load_weather(scene, LOW_SUNS))


@pytest.mark.parametrize("slope", [0, 4])
def test_on_a_plane_it_is_the_usual_backtracking(slope):
    ground = {"slope": {"tilt": slope, "azimuth": 90}}
    own = model_of(ROWS | {"tracker": OWN_ANGLES}, ground).poses[..., TILT]
    expected = pvlib.tracking.singleaxis(
        LOW_SUNS.solar_zenith,
        LOW_SUNS.solar_azimuth,
        axis_azimuth=180,
        max_angle=60,
        gcr=SPAN / PITCH,
        cross_axis_tilt=pvlib.tracking.calc_cross_axis_tilt(90, slope, 180, 0),
    ).tracker_theta
    np.testing.assert_allclose(own, np.tile(expected, (7, 1)).T, atol=0.02)


def shaded_fractions(model, tilts):
    """[step, pair of neighbours], of whichever of the two lies further from the sun."""
    hubs = model.survey.world.arrays[0].origins
    rises = np.diff(hubs[:, 2]) / np.diff(hubs[:, 0])  # towards the east
    first_is_east = hubs[0, 0] > hubs[1, 0]
    first_shades = (LOW_SUNS.solar_azimuth.to_numpy()[:, None] < 180) == first_is_east
    return pvlib.shading.shaded_fraction1d(
        LOW_SUNS.solar_zenith.to_numpy()[:, None],
        LOW_SUNS.solar_azimuth.to_numpy()[:, None],
        axis_azimuth=180,
        shaded_row_rotation=np.where(first_shades, tilts[:, 1:], tilts[:, :-1]),
        shading_row_rotation=np.where(first_shades, tilts[:, :-1], tilts[:, 1:]),
        collector_width=SPAN,
        pitch=PITCH,
        cross_axis_slope=np.degrees(np.arctan(rises)),
    )


@pytest.mark.parametrize("seed", range(3))
def test_by_pvlib_no_row_shades_its_neighbour_and_none_turns_back_for_nothing(seed):
    model = model_of(ROWS | {"tracker": OWN_ANGLES | {"max_angle": 90}}, hills(seed, 0))
    tilts = model.poses[..., TILT].astype(float)
    assert shaded_fractions(model, tilts).max() < 1e-3
    to_sun = pvlib.shading.projected_solar_zenith_angle(
        LOW_SUNS.solar_zenith, LOW_SUNS.solar_azimuth, 0, 180
    ).to_numpy()
    for row in range(ROWS["rows"]):
        bolder = tilts.copy()
        bolder[:, row] += 2 * np.sign(to_sun)
        turned_back = np.abs(to_sun - tilts[:, row]) > 5
        assert shaded_fractions(model, bolder)[turned_back].max(axis=1).min() > 1e-3


@pytest.mark.thorough
def test_traced_shadows_all_but_vanish_on_hills_that_roll_both_ways():
    def lit_share(backtrack):
        sections = {"columns": 24, "sections": {"columns": 8, "gap": 0.4}}
        array = ROWS | sections | {"tracker": {"backtrack": backtrack}, "torque_tube": {}}
        tables = BLACK | {"ground": hills(0, 1) | {"albedo": 0}, "arrays": [array]}
        result = trace(LOW_SUNS[:12], **tables, output={"modules": "all"})
        scene = raysim.Scene(**tables, site=SITE, weather={"label": "instant"})
        model = build_model(scene, load_weather(scene, LOW_SUNS[:12]))
        world = model.survey.world
        frames = world.arrays[0].frames
        tilts = np.radians(model.poses[:, world.frame_motions[frames], TILT])
        suns = np.einsum("sax,tx->ats", world.axes[frames], model.suns)
        cosines = suns[2] * np.cos(tilts) - suns[1] * np.sin(tilts)
        return result.plant_poa_front.sum().item() / (800 * cosines.mean(axis=1).sum())

    in_common = 1 - lit_share(True)
    assert in_common > 0.01
    assert abs(1 - lit_share("terrain")) < in_common / 10


def test_the_loss_table_transposes_to_every_sections_own_angle():
    array = ROWS | {"columns": 24, "sections": {"columns": 8}, "tracker": OWN_ANGLES}
    ground = hills(2, 1) | {"albedo": 0}
    model = model_of(array, ground)
    world = model.survey.world
    normals = world.posed_axes(model.poses, world.arrays[0].frames)[:, :, 2]
    cosines = np.einsum("sfx,sx->sf", normals, model.suns).clip(0)
    plant = plant_of(model)
    found = in_the_open(model, model.cases[0], plant).transposed @ plant.stratum_modules
    np.testing.assert_allclose(found / len(plant.places), 800 * cosines.mean(axis=1), rtol=1e-5)


@pytest.mark.filterwarnings("ignore:The weather has no")
@pytest.mark.thorough
def test_light_between_the_traced_poses_is_that_of_a_full_trace():
    array = ROWS | {"columns": 16, "sections": {"columns": 8}, "tracker": OWN_ANGLES}
    sensors = [mounted("rear", 0.3, row=3, column=4), mounted("front", 0.1, row=5, column=12)]
    scene = raysim.Scene(ground=hills(1, 1), arrays=[array], sensors=sensors)
    year = raysim.simulate(scene)
    hours = np.flatnonzero(year.ghi.values > 20)[::37]
    names = ("dni", "dhi", "solar_zenith", "solar_azimuth")
    sample = pd.DataFrame(
        {name: year[name].values[hours].astype(float) for name in names},
        pd.DatetimeIndex(year.time.values[hours], tz="UTC"),
    )
    exact = scene.updated({"site": SITE, "weather.label": "instant", "accuracy.target": 0.005})
    full = trace_at_resolution(exact, Resolution(0, 0, 6), sample)
    for name in ("irradiance", "plant_poa_front", "plant_poa_rear"):
        found = year[name].values[hours]
        np.testing.assert_allclose(found.sum(axis=0), full[name].sum(axis=0), rtol=0.005)

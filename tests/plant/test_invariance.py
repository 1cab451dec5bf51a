"""A plant's figures do not hang on how it is written down, nor on what stands far from it."""

import numpy as np
import pandas as pd
import pytest

import raysim

NAMES = ("energy_ac", "plant_insolation_front", "plant_insolation_rear")
FLOOR = 0.0003  # relative: the least error that is taken for true


class Site:
    """Some rows of one tilt and azimuth beside a wall, under a few days of the default year."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.rows = int(rng.integers(3, 6))
        self.pitch = rng.uniform(3, 5)
        self.row = {
            "columns": int(rng.integers(8, 16)),
            "tilt": rng.uniform(15, 50),
            "azimuth": rng.uniform(100, 260),
            "clearance": rng.uniform(0.5, 1.2),
        }
        self.wall = {"box": [0.3, 12, 5], "position": [15 * rng.choice([-1, 1]), 0]}
        month = rng.integers(1, 13)
        self.weather = {"start": f"{month:02d}-10", "end": f"{month:02d}-15"}

    def centres(self):
        facing = np.radians(self.row["azimuth"])
        offsets = self.pitch * ((self.rows - 1) / 2 - np.arange(self.rows))
        return np.outer(offsets, [np.sin(facing), np.cos(facing)])

    def as_one_array(self):
        return [self.row | {"rows": self.rows, "pitch": self.pitch}]

    def run(self, arrays, seed=0, **tables):
        usual = {
            "weather": self.weather,
            "objects": [self.wall],
            "devices": [{"type": "topcon"}],
            "output": {"modules": "none"},
        }
        scene = raysim.Scene(**usual | tables, arrays=arrays)
        return raysim.simulate(scene, seed=seed).isel(device=0)


def assert_same(first, second, names=NAMES, others=None):
    for name, other in zip(names, others or names, strict=True):
        error = np.hypot(first[f"{name}_error"].item(), second[f"{other}_error"].item())
        error = max(error, FLOOR * first[name].item())
        assert abs(first[name].item() - second[other].item()) < 4 * error, name


@pytest.fixture(scope="module", params=range(3))
def site(request):
    return Site(request.param)


@pytest.fixture(scope="module")
def as_one(site):
    return site.run(site.as_one_array(), seed=1)


def test_as_an_array_for_each_row(site, as_one):
    arrays = [site.row | {"position": centre.tolist()} for centre in site.centres()]
    assert_same(as_one, site.run(arrays))


def test_as_a_layout_file_in_any_order(site, as_one, tmp_path):
    rows = pd.DataFrame(site.centres(), columns=["x", "y"]).sample(frac=1, random_state=0)
    rows.assign(azimuth=site.row["azimuth"]).to_csv(tmp_path / "rows.csv", index=False)
    row = {key: value for key, value in site.row.items() if key != "azimuth"}
    assert_same(as_one, site.run([row | {"layout": tmp_path / "rows.csv"}]))


def test_with_a_large_unlike_array_far_away(site, as_one):
    far = {"rows": 30, "columns": 78, "tilt": 10, "gcr": 0.4, "clearance": 1, "position": [0, 3000]}
    found = site.run([*site.as_one_array(), far], inverters=[{"arrays": [2]}])
    assert_same(as_one, found.isel(plant_array=0), ["energy_ac"], ["array_energy"])


def test_mirrored_from_east_to_west_with_its_sun(site, as_one):
    """Suns that are given stand still, so both runs get theirs so."""
    names = ["dni", "dhi", "solar_zenith", "solar_azimuth", "temp_air", "wind_speed"]
    weather = as_one[names].to_dataframe()[names].astype(float).tz_localize("UTC")
    tables = {
        "site": {name: as_one.attrs[name] for name in ("latitude", "longitude")},
        "weather": {"label": "middle"},
        "accuracy": {"moving_sun": "none"},
    }
    [array] = site.as_one_array()
    x, y = site.wall["position"]

    def run(sign):
        scene = raysim.Scene(
            **tables,
            arrays=[array | {"azimuth": sign * array["azimuth"] % 360}],
            objects=[site.wall | {"position": [sign * x, y]}],
            devices=[{"type": "topcon"}],
            output={"modules": "none"},
        )
        turned = weather.assign(solar_azimuth=sign * weather.solar_azimuth % 360)
        return raysim.simulate(scene, weather=turned).isel(device=0)

    assert_same(run(1), run(-1))

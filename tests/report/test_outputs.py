import html.parser

import numpy as np
import openpyxl
import pandas as pd
import pvlib
import pytest
import trimesh

import raysim
from helpers import SHED, mounted

NAMES = ["<script>alert(1)</script>", "=1+1", "$x^$", "../a", "_b"]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    scene = raysim.Scene(
        weather={"start": "01-30", "end": "02-02"},
        arrays=[SHED | {"name": NAMES[2]}],
        sensors=[mounted("rear", 0.1 + k / 6, name) for k, name in enumerate(NAMES)],
        devices=[{"type": "perc", "name": NAMES[0]}],
        map={"size": [3, 3], "resolution": 1},
        output={"modules": "all"},
    )
    path = tmp_path_factory.mktemp("result") / "r.h5"
    raysim.simulate(scene, output=path, accuracy=0.05).close()
    return path


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_names_stay_text(saved, cli, tmp_path):
    assert cli("report", saved, "--plots", "plots", "--plot-format", "svg").status == 0
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert "script" not in page.tags
    assert all(link.startswith("data:") for link in page.links)
    assert all(name in page.text for name in NAMES)
    plots = {path.stem for path in (tmp_path / "plots").iterdir()}
    assert plots >= {
        "scene_plan",
        "monthly_insolation",
        "rear_profile",
        "modules_rear",
        "map_dli",
        "spectra",
        "hour_by_day",
        "losses_1",
    }
    assert page.tags.count("img") == len(plots)
    assert {path.name for path in tmp_path.iterdir()} == {"r.html", "plots"}


def test_exports_add_up_and_names_stay_text(saved, tmp_path):
    result = raysim.open_result(saved)
    for per in ("day", "month", "total"):
        frame = raysim.export(saved, per=per)
        np.testing.assert_allclose(
            frame[frame.receiver == "sensor"].groupby("name", sort=False).insolation_kwh_m2.sum(),
            result.insolation,
            rtol=1e-5,
        )
        assert raysim.export(saved, per=per, table="power").energy_ac_kwh.sum() == pytest.approx(
            result.energy_ac.item(), rel=1e-5
        )
        assert raysim.export(
            saved, per=per, table="bands"
        ).insolation_kwh_m2.sum() == pytest.approx(frame.insolation_kwh_m2.sum(), rel=1e-4)
    raysim.export(saved, tmp_path / "e.csv", time="utc")
    text = pd.read_csv(tmp_path / "e.csv")
    assert (text.time[0], text.name[1]) == ("2021-01-30 05:30:00+00:00", "'=1+1")
    raysim.export(saved, tmp_path / "e.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "e.xlsx").active
    assert (sheet["A1"].value, str(sheet["A2"].value)) == (
        "time (UTC-05:00)",
        "2021-01-30 00:30:00",
    )
    assert (sheet["C3"].value, sheet["C3"].data_type) == ("=1+1", "s")


def test_modelchain_takes_the_exported_table(saved, tmp_path):
    raysim.export(saved, tmp_path / "m.csv", table="modelchain")
    system = pvlib.pvsystem.PVSystem(
        module_parameters={"pdc0": 1, "gamma_pdc": -0.0035},
        inverter_parameters={"pdc0": 1},
        temperature_model_parameters={"u0": 25, "u1": 6.84},
    )
    chain = pvlib.modelchain.ModelChain(
        system, pvlib.location.Location(36.1, -79.95), aoi_model="no_loss", spectral_model="no_loss"
    )
    chain.run_model_from_effective_irradiance(
        pd.read_csv(tmp_path / "m.csv", index_col="time", parse_dates=True)
    )
    assert chain.results.ac.sum() == pytest.approx(
        raysim.open_result(saved).specific_yield.item(), rel=0.08
    )


def test_the_picture_casts_shadows_away_from_the_sun():
    """At 09:00 on 21 June the sun is in the east, so the ground west of a tower is dark."""
    figure = raysim.plot_scene(
        raysim.Scene(
            objects=[{"box": [4, 4, 6]}],
            sensors=[{"name": NAMES[2], "position": [9, 0, 1], "normal": [0, 0, 1]}],
        ),
        time="2021-06-21 09:00",
    )
    image = figure.axes[0].images[0]
    left, right, _, _ = image.get_extent()
    row = image.get_array()[image.get_array().shape[0] // 2, :, 1]
    west, east = (row[int((x - left) / (right - left) * len(row))] for x in (-3, 3))
    assert west < 0.7 * east
    assert NAMES[2] in [text.get_text() for text in figure.axes[0].texts]


def test_the_glb_has_the_scenes_size_with_y_up(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        "[[arrays]]\nrows = 2\ncolumns = 5\ntilt = 90\npitch = 7\nclearance = 1\n"
    )
    assert cli("view", "s.toml", "-o", "s.glb").status == 0
    np.testing.assert_allclose(trimesh.load(tmp_path / "s.glb").extents, [15, 3, 17], atol=0.02)


def test_the_rear_profile_shows_every_level_of_the_table():
    scene = raysim.Scene(
        weather={"end": "01-01"}, arrays=[{"tilt": 20, "clearance": 1, "stack": 3}]
    )
    result = raysim.simulate(scene, accuracy=0.05)
    (steps,) = raysim.plot_result(result)["rear_profile"].axes[0].patches
    assert steps.get_data().values.tolist() == result.insolation_rear.values.tolist()

import numpy as np
import pytest

from helpers import SHED, free, instants, mounted, trace

EDGES = [280, 600, 900, 4000]
WEATHER = instants((800, 150, 35, 150))


def step_file(path, values):
    marks = [280, 599.99, 600.01, 899.99, 900.01, 4000]
    path.write_text(
        "nm,r\n" + "".join(f"{x},{y}\n" for x, y in zip(marks, np.repeat(values, 2), strict=True))
    )
    return path


def test_twelve_coloured_walls_give_each_band_what_a_grey_trace_of_it_gives(tmp_path):
    colours = np.random.default_rng(0).uniform(0.1, 0.9, (12, 3))
    turns = np.arange(12) * np.pi / 6
    objects = [
        {
            "box": [1.1, 0.1, 3],
            "position": [2 * np.sin(a), 2 * np.cos(a)],
            "rotation": np.degrees(a),
            "material": f"m{k}",
        }
        for k, a in enumerate(turns)
    ]

    def with_walls(values):
        materials = {f"m{k}": {"reflectance": value} for k, value in enumerate(values)}
        sensors = [free("south", [0, 0, 1], [0, -1, 0]), free("down", [0.5, 0, 1], [0, 0, -1])]
        return trace(
            WEATHER,
            materials=materials,
            objects=objects,
            sensors=sensors,
            ground={"albedo": 0.4},
            spectrum={"model": "am1.5g", "bands": EDGES},
        )

    coloured = with_walls(
        [step_file(tmp_path / f"{k}.csv", colour) for k, colour in enumerate(colours)]
    )
    for band in range(3):
        np.testing.assert_allclose(
            coloured.band_irradiance[..., band],
            with_walls(colours[:, band]).band_irradiance[..., band],
            rtol=0.02,
        )


def test_the_choice_of_bands_changes_no_broadband_value_and_folds_nothing_in():
    tables = {
        "arrays": [SHED],
        "sensors": [mounted("rear"), mounted("front")],
        "ground": {"albedo": "green_grass"},
    }
    default, native, narrow = (
        trace(WEATHER, spectrum={"bands": bands}, **tables)
        for bands in (None, "native", [300, 733.3, 1200])
    )
    assert native.sizes["band"] > 122
    for result in (default, native):
        np.testing.assert_allclose(result.band_irradiance.sum("band"), result.irradiance, rtol=1e-5)
        np.testing.assert_allclose(narrow.irradiance, result.irradiance, rtol=1e-5)
    within = default.band_irradiance.where(default.wavelength < 1200).sum("band")
    np.testing.assert_allclose(narrow.band_irradiance.sum("band"), within, rtol=1e-4)
    assert (within / default.irradiance)[0, 1] == pytest.approx(0.84, abs=0.03)
    np.testing.assert_allclose(
        default.irradiance_beam + default.irradiance_sky + default.irradiance_reflected,
        default.irradiance,
        rtol=1e-5,
    )

"""Glass, glint, metal and transmission against Radiance's stored answers on small scenes.

Radiance cannot be seeded when it samples at random, and is several times as noisy when it does not.
To trace its answers again: PYTHONPATH=tests python tests/tracing/test_radiance_materials.py
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from helpers import free, instants, peer, trace
from raysim.sky.patches import direction

ANSWERS = Path(__file__).with_name("radiance_walls.csv")  # W/m², and its standard error
ZENITH, AZIMUTH, DNI, DHI = 55.0, 170.0, 800.0, 120.0
SENSORS = [
    ([0, -1.2, 1], [0, 1, 0]),
    ([0.5, -1, 0.1], [0, 0, 1]),
    ([0, 1.2, 0.5], [0, -1, 0.4]),
    ([1, -1.5, 1.5], [0, 0.5, -1]),
]
# Radiance's primitive, raysim's material, and the agreement asked for.
CASES = {
    "glass and its glint": ("void glass wall 0 0 4 1 1 1 1.526", {"type": "glass"}, 0.015),
    "smooth metal": (
        "void metal wall 0 0 5 .7 .7 .7 1 0",
        {"type": "metal", "reflectance": 0.7},
        0.02,
    ),
    "rough metal": (
        "void metal wall 0 0 5 .7 .7 .7 1 .1",
        {"type": "metal", "reflectance": 0.7, "roughness": 0.1},
        0.03,
    ),
    "sheet": (
        "void trans wall 0 0 7 .8 .8 .8 0 0 .625 1",
        {"reflectance": 0.3, "transmittance": 0.5},
        0.015,
    ),
}


def radiance(folder, wall):
    """The sun is a glowing disc 8° wide, so that plain path tracing finds its mirror images."""
    home = Path(peer("pyradiance").__file__).parent
    sun, sky = " ".join(map(str, direction(ZENITH, AZIMUTH))), DHI / np.pi
    glow = DNI / (np.pi * np.sin(np.radians(4)) ** 2) + sky
    (folder / "scene.rad").write_text(
        f"{wall}\nwall polygon p 0 0 12 -3 0 0  3 0 0  3 0 3  -3 0 3\n"
        "void plastic soil 0 0 5 .2 .2 .2 0 0\nsoil ring ground 0 0 8 0 0 0 0 0 1 0 1000\n"
        f"void glow solar 0 0 4 {glow} {glow} {glow} 0\nsolar source sun 0 0 4 {sun} 8\n"
        f"void glow blue 0 0 4 {sky} {sky} {sky} 0\nblue source dome 0 0 4 0 0 1 180\n"
    )
    (folder / "scene.oct").write_bytes(
        subprocess.check_output([home / "bin" / "oconv", "scene.rad"], cwd=folder)
    )
    rays = "".join(" ".join(map(str, [*p, *n])) + "\n" for p, n in SENSORS for _ in range(12))
    options = "-h -I -aa 0 -ab 6 -ad 100000 -as 0 -lw 5e-7 -lr -12 -st 0 -u+ scene.oct"
    values = subprocess.check_output(
        [home / "bin" / "rtrace", *options.split()],
        cwd=folder,
        input=rays,
        text=True,
        env={"RAYPATH": str(home / "lib")},
    )
    repeats = np.array(values.split(), float).reshape(len(SENSORS), 12, 3).mean(axis=2)
    return repeats.mean(axis=1), repeats.std(axis=1, ddof=1) / np.sqrt(12)


def store_answers():
    tables = []
    for name, (primitive, _, _) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            irradiance, noise = radiance(Path(folder), primitive)
        tables.append(pd.DataFrame({"wall": name, "irradiance": irradiance, "noise": noise}))
    pd.concat(tables).to_csv(ANSWERS, index_label="sensor", float_format="%.3f")


@pytest.mark.parametrize("name", CASES)
def test_a_wall_agrees_with_radiance(name):
    _, material, tolerance = CASES[name]
    stored = pd.read_csv(ANSWERS, index_col="wall").loc[name]
    expected = stored.irradiance.to_numpy()
    noise = stored.noise.to_numpy()
    result = trace(
        instants((DNI, DHI, ZENITH, AZIMUTH)),
        0.001,
        materials={"wall": material},
        objects=[{"box": [6, 0, 3], "material": "wall"}],
        sensors=[free(str(k), *sensor) for k, sensor in enumerate(SENSORS)],
    )
    print(name, result.irradiance.values[0] / expected - 1, noise / expected)
    assert (
        np.abs(result.irradiance.values[0] - expected) <= tolerance * expected + 3 * noise
    ).all()


if __name__ == "__main__":
    store_answers()

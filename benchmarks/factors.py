"""How well the bifacial factors close the loop: python benchmarks/factors.py DATA/weather

It grows two templates by `LARGE`, and reads the weather files as they are.
"""

import sys
import time
from pathlib import Path

import raysim
from pages import DOCS, write_table

LARGE = {"arrays.0.rows": 60, "arrays.0.columns": 260, "arrays.0.sections": {"columns": 26}}
TEMPLATES = ("sheds", "tracker-1p")
WEATHER = {"Greensboro": None, "Riyadh": "SAU_Riyadh*.epw", "Amsterdam": "NLD_Amsterdam*.epw"}


def timed(work, scene):
    start = time.perf_counter()
    return work(scene, progress=False), time.perf_counter() - start


def row_of(scene):
    _, for_a_run = timed(raysim.simulate, scene)
    found, seconds = timed(raysim.bifacial_factors, scene)
    shares = ("structure_shading", "rear_mismatch", "shed_transparency")
    flat = ("rear_insolation_2d", "rear_insolation_2d_perez")
    return [
        *(
            f"{found[name].item():.1%} ± {100 * found[f'{name}_error'].item():.1f}"
            for name in shares
        ),
        *(f"{(found[name] / found.rear_insolation).item() - 1:+.1%}" for name in flat),
        f"{seconds / for_a_run:.1f}",
    ]


def main(folder):
    raysim.simulate(DOCS.parent / "scenes" / "roof.toml", progress=False)  # loads the kernels
    rows = []
    for template in TEMPLATES:
        scene = raysim.load_scene(DOCS.parent / "scenes" / f"{template}.toml", overrides=LARGE)
        for site, pattern in WEATHER.items():
            file = pattern and next(folder.resolve().glob(pattern))
            rows.append([f"`{template}`, {site}", *row_of(scene.updated({"weather.file": file}))])
    header = ["Plant", "Structure", "Mismatch", "Transparency", "2D against traced"]
    write_table("factors.md", "closing", [*header, "Under Perez's sky", "Time over a run's"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Time real plants, and rewrite those tables of docs/performance.md.

    python benchmarks/plants.py [templates] [studies] [large]

The templates run as they come. `release_jobs.py` has the other jobs.
"""

import sys
import tempfile

from jobs import ROOT, STANDARD, time_command
from pages import write_table
from raysim.scene.templates import templates as template_files
from release_jobs import seconds_of

PAGE = "performance.md"
SCENES = ROOT / "scenes"


def seconds(job, *options, threads=1):
    return seconds_of(sys.executable, job, SCENES, *options, threads=threads)


def host_share(job):
    return f"{seconds(job, 'host') / seconds(job):.0%}"


def templates():
    scenes = {name: SCENES / f"{name}.toml" for name in template_files()} | {"standard": STANDARD}
    found = {}
    for name, scene in scenes.items():
        with tempfile.TemporaryDirectory() as folder:
            whole = time_command(folder, "run", scene=scene).seconds
        found[name] = seconds(name, threads=2), whole, host_share(name)
    *_, (standard, _, _) = found.values()
    rows = [
        [f"`{name}`", f"{warm:.1f}", f"{warm / standard:.1f}", f"{whole:.1f}", host]
        for name, (warm, whole, host) in found.items()
    ]
    rows[-1][0] = "The standard job"
    header = ["Scene", "Simulate (s)", "Over the standard job's", "Whole process (s)"]
    write_table(PAGE, "templates", [*header, "Host's share"], rows)


def studies():
    jobs = {
        "sweep": "25 tilts and pitches",
        "placement": "Three sensors placed",
        "all modules": "All 2,240 modules, hourly, at 2%",
    }
    rows = [[name, host_share(job)] for job, name in jobs.items()]
    write_table(PAGE, "studies", ["On the standard job", "Host's share"], rows)


def large():
    standard = seconds("standard", threads=2)
    rows = []
    for job, name in (("100 MW", "Flat"), ("20 MW on hills", "Rolling, 60 of the rows")):
        found = seconds(job, threads=2)
        rows.append([name, f"{found:.0f}", f"{found / standard:.0f}"])
    write_table(PAGE, "plant", ["Ground", "Simulate (s)", "Over the standard job's"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (templates, studies, large)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()

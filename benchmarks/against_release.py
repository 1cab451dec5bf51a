"""Time raysim beside release 1.1.0, for docs/upgrading.md.

    python benchmarks/against_release.py PYTHON

PYTHON is that of a venv with 1.1.0 in it. Both run that release's own template files, unchanged.
"""

import sys
from pathlib import Path

from pages import write_table
from release_jobs import output_of, seconds_of

if __name__ == "__main__":
    old_python = sys.argv[1]
    folder = output_of(old_python, "-Ic", "import raysim_scenes; print(*raysim_scenes.__path__)")
    ratios = {}
    for name in sorted(path.stem for path in Path(folder).glob("*.toml")):
        old = seconds_of(old_python, name, folder, threads=2)
        new = seconds_of(sys.executable, name, folder, threads=2)
        ratios[f"`{name}`"] = f"{new / old:.2f}"
    write_table("upgrading.md", "release", list(ratios), [list(ratios.values())])

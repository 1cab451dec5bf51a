"""The reference scenes against Radiance's answers: python benchmarks/radiance_scenes.py

The scenes of instants are traced at 0.2% and without their modules' means. Nothing else is changed.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

from pages import write_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from references import INSTANTS, check_instants, check_year

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    deviations = {name: check_instants(name, "cpu") for name in INSTANTS}
    deviations["annual_sheds"] = check_year("cpu")
    rows = [
        [f"`{name}`", f"{each.mean():+.2%}", f"{np.abs(each).mean():.2%}", f"{abs(each).max():.2%}"]
        for name, each in deviations.items()
    ]
    write_table("validation.md", "radiance", ["Scene", "Bias", "MAE", "Worst reading"], rows)

"""Make the references of the seeded plants, for those that have none for today's inputs.

    python benchmarks/plant_references.py [SEED ...]

Each is saved as soon as it is done, so the script can be stopped and run again. A reference solves
every string at every step with the sun moving. With it go its audit, and the mean light of
`every_module`, which shares nothing with the plant's estimator but the tracer.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import raysim

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import real_plants

_KEPT = ("specific_yield", "monthly_energy", "array_energy", "inverter_energy")


def _energies(scene):
    result = raysim.simulate(scene, progress=False).isel(device=0)
    rating = result.inverter_nominal_power.sum().item() * 1000
    return {
        **{name: result[name].values for name in _KEPT},
        **{f"{name}_error": result[f"{name}_error"].values for name in _KEPT},
        "rating": rating,
        "load": (result.power_ac.values / rating).astype(np.float16),
    }


def _audit(scene):
    """The traced yield does not hang on the run that is audited, so a default one serves."""
    found = raysim.audit(scene, seed=3000, progress=False).isel(device=0)
    return {"audit": [found.traced_yield.item(), found.difference_error.item()]}


def _module_light(scene):
    keys = {"output": {"modules": "none", "every_module": True, "time_series": False}}
    result = raysim.simulate(
        scene.updated(keys | {"accuracy.seed": 2000, "accuracy.target": 0.005}), progress=False
    )
    return {
        "insolation": [result[f"module_insolation_{side}"].mean() for side in ("front", "rear")]
    }


def main(seeds):
    warnings.simplefilter("ignore", raysim.InputWarning)
    for seed in seeds:
        if real_plants.reference_of(seed) is not None:
            continue
        start = time.perf_counter()
        plant = real_plants.real_plant(seed)
        scene = plant.updated(real_plants.REFERENCE_KEYS)
        values = _energies(scene) | _audit(plant) | _module_light(plant)
        real_plants.save_reference(seed, values | {"inputs": real_plants.inputs_hash(plant)})
        print(
            f"{seed:2d} {real_plants.kind_of(seed)}: {time.perf_counter() - start:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or real_plants.SEEDS)

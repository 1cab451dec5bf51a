"""The variables of a plant's arrays, inverters and strings."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT, standard_error
from ..energy.electrics import Electrics
from ..energy.wiring import full_length
from ..geometry.pools import all_modules
from ..model.building import Case, Model
from ..plant.outcome import Outcome, Parts
from .entries import kilo
from .plant_light import place_labels


def _energies(model: Model, name: str, by_device: list[Parts]) -> dict[str, ArrayLike]:
    energies = kilo(model, np.stack([each.energies for each in by_device], axis=1))
    return {
        f"{name}_energy": energies.mean(axis=-1),
        f"{name}_energy_error": standard_error(energies, -1),
        f"{name}_clipping": kilo(model, np.column_stack([each.clipped for each in by_device])),
    }


def _rated_kilowatts(electrics: Electrics, parts: NDArray) -> NDArray:
    """[part, device], for strings that are in these parts."""
    watts = [np.bincount(parts, sizes.rated) for sizes in electrics.sizes]
    return np.column_stack(watts) / WATTS_IN_A_KILOWATT


def _array_values(case: Case, electrics: Electrics) -> dict[str, ArrayLike]:
    strings = electrics.strings
    lengths = strings.lengths
    firsts = np.flatnonzero(np.diff(strings.arrays, prepend=-1))
    # Where the scene gives no length, rows that are all too short for the usual one are no news.
    given = [full_length(array, case.scene.system) or 0 for array in case.survey.world.arrays]
    full = np.maximum(given, np.maximum.reduceat(lengths, firsts))
    is_short = lengths < full[strings.arrays]
    return {
        "array_strings": np.bincount(strings.arrays).astype(np.int32),
        "array_short_strings": np.bincount(strings.arrays, is_short).astype(np.int32),
        "array_shortest_string": np.minimum.reduceat(lengths, firsts).astype(np.int32),
        "array_rated_power": _rated_kilowatts(electrics, strings.arrays),
    }


def _inverter_values(electrics: Electrics) -> dict[str, ArrayLike]:
    inverters = electrics.inverters
    nominal = np.column_stack([sizes.nominal for sizes in electrics.sizes])
    return {
        "inverter": inverters.labels,
        "inverter_strings": np.bincount(inverters.of_strings).astype(np.int32),
        "inverter_rated_power": _rated_kilowatts(electrics, inverters.of_strings),
        "inverter_nominal_power": nominal / WATTS_IN_A_KILOWATT,
    }


def _string_values(
    model: Model, electrics: Electrics, outcomes: list[Outcome]
) -> dict[str, ArrayLike]:
    strings = electrics.strings
    firsts = all_modules(model.survey.world)[strings.modules[strings.starts[:-1]]]
    return place_labels(model, "string", firsts) | {
        "string_inverter": np.array(electrics.inverters.labels)[electrics.inverters.of_strings],
        "string_modules": strings.lengths.astype(np.int32),
        "string_energy": kilo(model, np.column_stack([each.string_energies for each in outcomes])),
    }


def part_values(model: Model, case: Case, outcomes: list[Outcome]) -> dict[str, ArrayLike]:
    """From each alternative's outcome. Those of the strings are there only if the output asks."""
    assert case.electrics is not None
    values = _array_values(case, case.electrics) | _inverter_values(case.electrics)
    values |= _energies(model, "array", [each.arrays for each in outcomes])
    values |= _energies(model, "inverter", [each.inverters for each in outcomes])
    if model.output.strings:
        values |= _string_values(model, case.electrics, outcomes)
    return values

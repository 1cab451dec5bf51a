"""From the strings' power at each inverter to its AC power. Powers are [step, inverter] watts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..scene.electrical import System
from .electrics import Sizes
from .inverter_table import Inverters
from .inverters import Feed, inverted
from .system import after_wiring


class Converted(NamedTuple):
    dc: NDArray  # after the wiring, before any clipping
    unclipped: NDArray  # AC, as if each kept its efficiency at full input beyond it
    ac: NDArray


def settled_share(system: System) -> float:
    """What is left of new modules' rated power before they age."""
    return (1 - system.quality_loss) * (1 - system.light_induced_loss)


def converted(
    system: System, inverters: Inverters, sizes: Sizes, aged: NDArray, feed: Feed
) -> Converted:
    """From what the aged strings give. Each inverter has wires of its own, and clips for itself.

    The feed's volts are [step, inverter], NaN where there is no one voltage, and its air is [step].
    """
    designed = np.bincount(inverters.of_strings, sizes.designed)
    dc = designed * after_wiring(system, aged / designed)
    unclipped = np.zeros(dc.shape)
    ac = np.zeros(dc.shape)
    for number, model in enumerate(inverters.models):
        own = np.flatnonzero(inverters.model_numbers == number)
        nominal = sizes.nominal[own]
        own_feed = Feed(None if feed.volts is None else feed.volts[:, own], feed.air[:, None])
        unclipped[:, own], ac[:, own] = np.multiply(
            inverted(model, dc[:, own] / nominal, own_feed), nominal
        )
    return Converted(dc, unclipped, ac)

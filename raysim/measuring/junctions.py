"""Weighing the light behind a module's glass into the suns of its devices' junctions."""

from typing import NamedTuple

import numpy as np

from ..arithmetic import side_by_side
from ..energy.devices import Device
from ..optics.bins import fine_bins
from ..weighing.gains import Quantities

TRANSMITTED = 0  # the quantity that is broadband W/m²


class JunctionWeights(NamedTuple):
    quantities: Quantities  # after the response: TRANSMITTED, then every device's junctions
    devices: list[slice]  # each device's among them


def junction_weights(devices: list[Device], side: str) -> JunctionWeights:
    """The quantities for light on that side."""
    broadband = np.ones((fine_bins().count, 1))
    of_devices = [device.front if side == "front" else device.rear for device in devices]
    weights, places = side_by_side([broadband, *of_devices])
    return JunctionWeights(Quantities(after_response=weights), places[1:])

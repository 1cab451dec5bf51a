"""The ways to build a plant: one for each entry of a result's `device` axis."""

from functools import cache, partial
from typing import NamedTuple

from ..errors import InputError, warn
from ..scene.kinds import alternative_devices, module_kinds
from ..scene.schema import Scene
from .devices import Device, check_device_names, device_on

WHOLE_PLANT = "plant"  # the name of the only one, if every array names its device


class Alternative(NamedTuple):
    name: str
    devices: list[Device]  # of each kind of module, as `module_kinds` numbers them
    usual: Device  # for sensors on no array: the alternative's own, or else the first array's


def alternatives_of(scene: Scene) -> list[Alternative]:
    """One for each device that no array names. The devices' files are read and checked."""
    if not scene.devices:
        return []
    check_device_names(scene)
    kinds, of_arrays = module_kinds(scene)
    free = alternative_devices(scene)
    built = cache(partial(device_on, scene))
    open_kinds = [number for number, kind in enumerate(kinds) if kind.device is None]
    if not open_kinds:
        for index in free:
            warn(f"devices.{index} is not used, since every array names another.")
        devices = [built(kind.device, kind.module) for kind in kinds]
        return [Alternative(WHOLE_PLANT, devices, devices[0])]
    if not free:
        raise InputError(
            f"arrays.{of_arrays.index(open_kinds[0])}.device is missing, and every device belongs "
            "to the arrays that name it. Name one here too, or add another to [[devices]]."
        )
    alternatives = []
    for index in free:
        devices = [
            built(index if kind.device is None else kind.device, kind.module) for kind in kinds
        ]
        own = devices[open_kinds[0]]
        alternatives.append(Alternative(own.name, devices, own))
    return alternatives

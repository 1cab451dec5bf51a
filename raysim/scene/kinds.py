"""Which module and which device each array is built of."""

from typing import NamedTuple

from .plant import Module
from .schema import Scene, device_names


class ModuleKind(NamedTuple):
    """What some arrays' modules have in common, in every alternative."""

    module: str | None  # its name in [modules]; None for [module]
    device: int | None  # the index of the device that they name; None if they take the alternative
    orientation: str = "portrait"


def module_called(scene: Scene, name: str | None) -> Module:
    """That of [modules], or [module] for None."""
    return scene.module if name is None else scene.modules[name]


def module_key(name: str | None) -> str:
    """The dotted key of its table, for messages."""
    return "module" if name is None else f"modules.{name}"


def module_kinds(scene: Scene) -> tuple[list[ModuleKind], list[int]]:
    """The distinct kinds, and each array's. A scene with no array has that of [module]."""
    names = device_names(scene)
    of_arrays = [
        ModuleKind(
            module=array.module,
            device=None if array.device is None else names.index(array.device),
            orientation=array.orientation,
        )
        for array in scene.arrays
    ]
    kinds = list(dict.fromkeys(of_arrays)) or [ModuleKind(None, None)]
    return kinds, [kinds.index(kind) for kind in of_arrays]


def alternative_devices(scene: Scene) -> list[int]:
    """The indices of the devices that no array names."""
    named = {array.device for array in scene.arrays}
    return [index for index, name in enumerate(device_names(scene)) if name not in named]


def devices_on(scene: Scene, kind: ModuleKind) -> list[int]:
    """The indices of the devices that a kind's modules are, in one alternative or another."""
    return alternative_devices(scene) if kind.device is None else [kind.device]


def with_one_alternative(scene: Scene, number: int) -> Scene:
    """Without the devices of all other alternatives than that, counted from 0."""
    free = alternative_devices(scene)
    names = device_names(scene)
    kept = [
        device.model_copy(update={"name": names[index]})  # which may have been its number
        for index, device in enumerate(scene.devices)
        if index not in free or index in free[number : number + 1]
    ]
    return scene.updated({"devices": kept})


def without_devices(scene: Scene) -> Scene:
    """Its light alone. A module that took its size from a device must have been given it."""
    arrays = [array.model_copy(update={"device": None}) for array in scene.arrays]
    return scene.updated({"devices": None, "costs": None, "arrays": arrays})

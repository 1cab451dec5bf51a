"""A device: what light it answers to, and the curves and power that it then gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, warn
from ..geometry.module import module_shape
from ..optics.bins import fine_bins, power_within
from ..scene.electrical import DeviceSpec
from ..scene.schema import Scene
from .circuits import IVCurve, bypassed, cells_in_series, limiting_current, module_of_cells
from .diode import DARK, STANDARD_TEMPERATURE, Diode, DiodeModel, balanced_diode
from .quantum import (
    Absorbers,
    built_in_absorbers,
    built_in_device,
    own_absorbers,
    photocurrent_weights,
)
from .real_modules import RealModule, real_module

DEFAULT_BIFACIALITY = 0.7
_CELLS_WITHOUT_A_GRID = 72
_NEAR_PEAK = 0.96  # of its limiting current, at which an upper stack on its own terminals runs
_STANDARD_IRRADIANCE = 1000.0


@dataclass(frozen=True, eq=False)
class Device:
    """A junction's light is in suns: its photocurrent over that from the front under AM1.5G."""

    name: str
    front: NDArray  # [bin, junction]: suns for each W/m²
    rear: NDArray
    band: tuple[float, float]  # nm, where its EQE is over 5% of its peak
    diodes: list[DiodeModel]
    couplings: list[float]
    terminals: int
    bypass_diodes: int
    model: str
    bifaciality: float
    current_scale: float = 1.0  # brings a real module's model to its rated power

    def stacks(self, suns: NDArray, celsius: NDArray) -> Iterator[tuple[list[Diode], list[float]]]:
        """The junctions and couplings on each pair of terminals. `suns` is [..., junction]."""
        diodes = [
            model(np.maximum(suns[..., k], DARK), celsius) for k, model in enumerate(self.diodes)
        ]
        if self.terminals == 2:
            yield diodes, self.couplings
            return
        *upper, bottom = diodes
        yield upper, self.couplings[:-1]
        running = _NEAR_PEAK * limiting_current(
            [diode.photocurrent for diode in upper], self.couplings
        )
        glow = self.couplings[-2] * np.maximum(upper[-1].photocurrent - running, 0)
        yield [bottom._replace(photocurrent=bottom.photocurrent + glow)], []

    def _scaled(self, curve: IVCurve) -> IVCurve:
        return IVCurve(curve.current * self.current_scale, curve.voltage)

    def curves(self, suns: NDArray, celsius: NDArray) -> list[IVCurve]:
        """Of evenly lit modules: one for each pair of terminals."""
        stacks = self.stacks(suns[..., None, :], np.asarray(celsius)[..., None])
        return [
            self._scaled(bypassed(cells_in_series(*stack), self.bypass_diodes)) for stack in stacks
        ]

    def cell_curves(self, suns: NDArray, celsius: NDArray, half_cut: bool) -> list[IVCurve]:
        """Of one module, from [step, cell row, cell column, junction] suns."""
        stacks = self.stacks(suns, celsius[:, None, None])
        return [
            self._scaled(module_of_cells(*stack, self.bypass_diodes, half_cut)) for stack in stacks
        ]

    def power(self, suns: NDArray, celsius: NDArray | float = STANDARD_TEMPERATURE) -> NDArray:
        """Watts from an evenly lit module, by the diode model."""
        return np.sum([curve.power for curve in self.curves(suns, np.asarray(celsius))], axis=0)

    @cached_property
    def rated_power(self) -> float:
        return float(self.power(np.ones(len(self.diodes))))

    @cached_property
    def temperature_coefficient(self) -> float:
        """The relative change of power for each kelvin."""
        cool, warm = self.power(np.ones((2, len(self.diodes))), np.array([10.0, 40.0]))
        return float((warm - cool) / 30 / self.rated_power)

    @cached_property
    def shares(self) -> NDArray:
        """Each junction's share of the power if each ran alone at standard conditions."""
        one = np.ones(1), np.full(1, STANDARD_TEMPERATURE)
        powers = np.array([cells_in_series([model(*one)], ()).power for model in self.diodes])
        return powers / powers.sum()

    @property
    def rear_gain(self) -> float:
        """What AM1.5G on the rear is worth against the same on the front, if no current
        were lost."""
        return float(
            fine_bins().reference
            @ self.rear
            @ self.shares
            / (fine_bins().reference @ self.front @ self.shares)
        )

    def index_weights(self, side: str) -> NDArray:
        """[bin, quantity]: power within the device's band, then each junction's AM1.5G-equivalent
        W/m²."""
        reference, weights = fine_bins().reference, self.front
        if side == "rear" and self.rear.any():
            weights = np.repeat(self.rear.sum(axis=1, keepdims=True), len(self.diodes), axis=1)
        return np.column_stack(
            [power_within(*self.band), weights * reference.sum() / (reference @ weights)]
        )


def _bifaciality(
    options: DeviceSpec, absorbers: Absorbers, real: RealModule | None, measured: float, key: str
) -> float:
    if options.bifaciality is not None:
        return options.bifaciality
    if absorbers.rear_is_measured:
        return measured
    known = real.bifaciality if real else absorbers.bifaciality
    if known is None:
        known = absorbers.bifaciality if options.type else DEFAULT_BIFACIALITY
        warn(
            f"{key} has no bifaciality, so {known:g} is assumed. Set it from the datasheet, or to "
            "0 if monofacial."
        )
    return float(known or 0.0)


def _balanced_diodes(scene: Scene, absorbers: Absorbers, currents: NDArray) -> list[DiodeModel]:
    grid = scene.module.cells
    cells = grid.rows * grid.columns if grid else _CELLS_WITHOUT_A_GRID
    area = np.prod(
        [comb.count * comb.size for comb in module_shape(scene.module, "portrait").active]
    )
    return [
        balanced_diode(junction, gap, eqe.max(), current, area / cells, cells)
        for junction, gap, eqe, current in zip(
            absorbers.junctions, absorbers.band_gaps, absorbers.front, currents, strict=True
        )
    ]


def _check_fit(
    scene: Scene, options: DeviceSpec, real: RealModule | None, junctions: int, key: str
) -> None:
    module = scene.module
    if real and junctions > 1:
        raise InputError(
            f"{key}: a real module has one junction here, not {junctions}. Describe a tandem by "
            "type or junctions alone."
        )
    if options.terminals == 4 and junctions < 2:
        raise InputError(f"{key}.terminals = 4 needs two junctions or more. Remove it.")
    if scene.output.cells and module.cells and module.cells.columns % options.bypass_diodes:
        raise InputError(
            f"{key}.bypass_diodes = {options.bypass_diodes} must divide module.cells.columns = "
            f"{module.cells.columns}. Change one."
        )
    area = module.length * module.width
    if real and (
        abs(np.prod(real.size or area) / area - 1) > 0.05 or real.rated_power / area > 280
    ):
        warn(
            f"{key} is rated {real.rated_power:g} W, which does not suit a module of "
            f"{module.length:g} × {module.width:g} m. Set length and width under [module]."
        )


def _build(scene: Scene, index: int) -> Device:
    options, key, bins = scene.devices[index], f"devices.{index}", fine_bins()
    real = real_module(scene, options, key)
    if options.junctions:
        absorbers = own_absorbers(scene, options.junctions, key)
    else:
        absorbers = built_in_absorbers(
            built_in_device(options.type or (real.type if real else ""), key)
        )
    _check_fit(scene, options, real, len(absorbers.junctions), key)
    front, rear = photocurrent_weights(absorbers.front), photocurrent_weights(absorbers.rear)
    standard = bins.reference * _STANDARD_IRRADIANCE / bins.reference.sum()
    currents = front @ standard
    if currents.min() < 1:
        raise InputError(
            f"{key}.junctions.{np.argmin(currents)} gets almost no light. Check its response and "
            "those above it."
        )
    # Bifaciality is counted here and nowhere else: it scales the rear's response.
    measured = float((rear @ standard).sum() / currents.sum())
    bifaciality = _bifaciality(options, absorbers, real, measured, key)
    responds = bins.samples[absorbers.front.sum(axis=0) > 0.05 * absorbers.front.max()]
    device = Device(
        name=options.name or options.type or str(index + 1),
        front=front.T / currents,
        rear=rear.T * bifaciality / measured / currents,
        band=(responds[0], responds[-1]),
        diodes=[real.diode] if real else _balanced_diodes(scene, absorbers, currents),
        couplings=[junction.coupling for junction in absorbers.junctions],
        terminals=options.terminals or absorbers.terminals,
        bypass_diodes=options.bypass_diodes,
        model=options.model,
        bifaciality=bifaciality,
    )
    return replace(device, current_scale=real.rated_power / device.rated_power) if real else device


def devices_of(scene: Scene) -> list[Device]:
    devices = [_build(scene, index) for index in range(len(scene.devices))]
    names = [device.name for device in devices]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(
                f"devices.{index}.name: another device is called {name!r}. Give each its own name."
            )
    return devices

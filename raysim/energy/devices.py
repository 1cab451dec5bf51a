"""A device: what light it answers to, and the curves and power that it then gives."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, warn
from ..geometry.module import module_shape
from ..optics.bins import fine_bins, power_within
from ..scene.ageing import Degradation
from ..scene.electrical import DeviceSpec, Rating
from ..scene.kinds import alternative_devices, module_called, module_key
from ..scene.plant import Module
from ..scene.schema import Scene, device_names
from .cell_layout import CellLayout, cell_layout
from .circuits import (
    BYPASS_VOLTAGE,
    COOL,
    WARM,
    IVCurve,
    JunctionStack,
    bypassed,
    cells_in_series,
    limiting_current,
    power_alone,
)
from .diode import DARK, STANDARD_IRRADIANCE, STANDARD_TEMPERATURE, DiodeModel, balanced_diode
from .quantum import (
    Absorbers,
    built_in_absorbers,
    built_in_device,
    built_in_name,
    own_absorbers,
    photocurrent_weights,
)
from .real_modules import RealModule, real_module

DEFAULT_BIFACIALITY = 0.7  # that of the built-in "perc"
_CELLS_WITHOUT_A_GRID = 72
_NEAR_PEAK = 0.96  # of its limiting current, at which an upper stack on its own terminals runs
_BAND_EDGE = 0.05  # of the peak EQE, where a device's band ends
_LEAST_CURRENT = 1.0  # A/m² at standard conditions, where silicon has about 400
# A real module is taken not to suit the scene's if their areas differ by more than this share,
_AREA_TOLERANCE = 0.05
# or if it would give more W/m² than this, which no single junction on sale does.
_MOST_POWER_DENSITY = 280.0
_RATED_DENSITIES = (40.0, 450.0)  # W/m², between which measured ratings suit the scene's module
_SWAPPED_BY = 0.1  # of the power
_CONCENTRATED = 2.5  # suns, from which the series resistance moves the peak far from the knee


@dataclass(frozen=True, eq=False)
class Device:
    """What the modules are electrically.

    A junction's light is in suns: its photocurrent over that from the front under AM1.5G.
    """

    name: str
    front: NDArray  # [bin, junction]: suns for each W/m²
    rear: NDArray  # the same, bifaciality included
    band: tuple[float, float]  # nm, from and to which it responds
    diodes: list[DiodeModel]  # of each junction, from the top down
    couplings: list[float]  # between each junction and the next
    terminals: int
    layout: CellLayout
    layout_text: str  # what it is, and how that is known
    model: str
    bifaciality: float
    current_scale: float = 1.0  # brings a real module's model to its rated power
    bypass_volts: float = BYPASS_VOLTAGE
    ratings: tuple[Rating, ...] = ()  # of each pair of terminals, if they were measured
    beam_gain: float = 1.0  # of a concentrator before its front
    degradation: float | Degradation | None = None  # if it has its own
    most_volts: float | None = None  # that a string of it may reach, if that is known

    def stacks(self, suns: NDArray, celsius: NDArray) -> list[JunctionStack]:
        """The junctions on each pair of terminals, as diodes [...] under suns [..., junction]."""
        diodes = [
            model(np.maximum(suns[..., junction], DARK), celsius)
            for junction, model in enumerate(self.diodes)
        ]
        if self.terminals == 2:
            return [JunctionStack(diodes, self.couplings)]
        # The bottom junction has its own terminals, but is still lit by the surplus above it.
        upper = JunctionStack(diodes[:-1], self.couplings[:-1])
        running = _NEAR_PEAK * limiting_current(upper)
        surplus = np.maximum(upper.diodes[-1].photocurrent - running, 0)
        bottom = diodes[-1]
        bottom = bottom._replace(photocurrent=bottom.photocurrent + self.couplings[-1] * surplus)
        return [upper, JunctionStack([bottom])]

    def _scaled(self, curve: IVCurve) -> IVCurve:
        return IVCurve(curve.current * self.current_scale, curve.voltage)

    def curves(self, suns: NDArray, celsius: NDArray) -> list[IVCurve]:
        """For each pair of terminals, the curves [..., point] of evenly lit modules.

        `suns` is [..., junction], and `celsius` is [...].
        """
        # One cell stands for all of a module's.
        stacks = self.stacks(suns[..., None, :], np.asarray(celsius)[..., None])
        return [
            self._scaled(
                bypassed(cells_in_series(stack), self.layout.bypass_diodes, self.bypass_volts)
            )
            for stack in stacks
        ]

    def power(self, suns: NDArray, celsius: NDArray | float = STANDARD_TEMPERATURE) -> NDArray:
        """Watts [...] from an evenly lit module under suns [..., junction], by the diode model."""
        curves = self.curves(suns, np.asarray(celsius))
        return np.sum([self.peak_of(curve, suns) for curve in curves], axis=0)

    @staticmethod
    def peak_of(curve: IVCurve, suns: NDArray) -> NDArray:
        """Watts [...] of one of its curves under those suns."""
        is_concentrated = suns.min(axis=-1) > _CONCENTRATED
        if not is_concentrated.any():
            return curve.power
        return np.where(is_concentrated, curve.power_between_points, curve.power)

    @cached_property
    def rated_power(self) -> float:
        """Watts from one module at standard conditions."""
        if self.ratings:
            return sum(rating.watts for rating in self.ratings)
        return float(self.power(np.ones(len(self.diodes))))

    @cached_property
    def design_load(self) -> float:
        """Its power under 1,000 W/m² of beam over the rated. It sizes wires and inverters."""
        if self.beam_gain == 1:
            return 1.0
        return float(self.power(np.full(len(self.diodes), self.beam_gain))) / self.rated_power

    @cached_property
    def temperature_coefficient(self) -> float:
        """The relative change of the diodes' power for each kelvin."""
        celsius = np.array([COOL, WARM])
        cool, warm = self.power(np.ones((len(celsius), len(self.diodes))), celsius)
        return float((warm - cool) / (WARM - COOL) / self.rated_power)

    @cached_property
    def shares(self) -> NDArray:
        """[junction]: its share of the power if each ran alone at standard conditions."""
        powers = np.array([power_alone(model) for model in self.diodes])
        return powers / powers.sum()

    @property
    def has_one_voltage(self) -> bool:
        return self.terminals == 2 and self.model != "ms2e"

    @property
    def rear_gain(self) -> float:
        """The worth of AM1.5G on the rear over that on the front, if no current were lost."""
        reference = fine_bins().reference
        from_rear = reference @ self.rear @ self.shares
        from_front = reference @ self.front @ self.shares
        return float(from_rear / from_front)

    def index_weights(self, side: str) -> NDArray:
        """[bin, quantity]: weights that turn W/m² in each bin into the spectral indices' parts.

        The first quantity is the power within the device's band. Then, for each junction, comes
        the W/m² of AM1.5G that would give it the same current.
        """
        response = self.front
        if side == "rear" and self.rear.any():
            # Rear light may miss the upper junctions, so each stands for the whole rear.
            whole_rear = self.rear.sum(axis=1, keepdims=True)
            response = np.repeat(whole_rear, len(self.diodes), axis=1)
        reference = fine_bins().reference
        equivalent = response * reference.sum() / (reference @ response)
        return np.column_stack([power_within(*self.band), equivalent])


def _absorbers(scene: Scene, spec: DeviceSpec, real: RealModule | None, key: str) -> Absorbers:
    if spec.junctions:
        return own_absorbers(scene, spec.junctions, key)
    nearest_type = real.type if real else ""
    return built_in_absorbers(built_in_device(spec.type or nearest_type, key))


def _check_circuit(spec: DeviceSpec, real: RealModule | None, junctions: int, key: str) -> None:
    if real and junctions > 1:
        raise InputError(
            f"{key}: a real module has one junction here, not {junctions}. Describe a tandem by "
            "type or junctions, and give what was measured of it as ratings."
        )
    if spec.terminals == 4 and junctions < 2:
        raise InputError(f"{key}.terminals = 4 needs two junctions or more. Remove it.")


def _warn_of_wrong_size(module: Module, real: RealModule, key: str, table: str) -> None:
    area = module.length * module.width
    real_area = real.size.length * real.size.width if real.size else area
    areas_differ = abs(real_area / area - 1) > _AREA_TOLERANCE
    if areas_differ or real.rated_power / area > _MOST_POWER_DENSITY:
        warn(
            f"{key} is rated {real.rated_power:g} W, which does not suit a module of "
            f"{module.length:g} × {module.width:g} m. Set length and width under [{table}]."
        )


def _check_ratings(module: Module, device: Device, real: RealModule | None, key: str) -> None:
    if real:
        raise InputError(f"{key}.ratings: a real module has its own. Remove one or the other.")
    pairs = device.terminals // 2
    if len(device.ratings) != pairs:
        raise InputError(
            f"{key}.ratings: it has {device.terminals} terminals. Give one table for each pair."
        )
    least, most = _RATED_DENSITIES
    if not least < device.rated_power / (module.length * module.width) < most:
        warn(
            f"{key}.ratings come to {device.rated_power:.4g} W, which does not suit a module of "
            f"{module.length:g} × {module.width:g} m. They are the whole module's, in A and V."
        )
    if pairs == 2 and _seem_swapped(device):
        warn(f"{key}.ratings suit its junctions better the other way round. Give the top's first.")


def _seem_swapped(device: Device) -> bool:
    """Whether the first rating's share of the power is much nearer the bottom junction's."""
    curves = device.curves(np.ones(len(device.diodes)), np.array(STANDARD_TEMPERATURE))
    top, bottom = (float(curve.power) for curve in curves)
    modelled = top / (top + bottom)
    rated = device.ratings[0].watts / device.rated_power
    return abs(rated - modelled) > abs(1 - rated - modelled) + _SWAPPED_BY


def _check_concentrator(scene: Scene, index: int) -> None:
    key = f"devices.{index}"
    name = None if index in alternative_devices(scene) else device_names(scene)[index]
    arrays = [array for array in scene.arrays if array.device == name]
    if not all(array.tracker and array.tracker.type == "two-axis" for array in arrays):
        raise InputError(
            f'{key}.concentration needs every array on a tracker with type = "two-axis".'
        )
    warn(
        f"{key}.concentration multiplies the beam on the front. The optics are not traced: they "
        "cast no shadow, take no land, and have no angle of acceptance. kWp are those at one sun, "
        "but the wiring and dc_ac_ratio go by the power under the concentrated beam."
    )


def _standard_currents(weights: NDArray) -> NDArray:
    """[junction]: A/m² under 1,000 W/m² of AM1.5G, from weights [junction, bin]."""
    reference = fine_bins().reference
    return weights @ (reference * STANDARD_IRRADIANCE / reference.sum())


def _bifaciality(
    spec: DeviceSpec, absorbers: Absorbers, real: RealModule | None, by_eqe: float, key: str
) -> float:
    """The first there is of: the scene's, a measured rear's, the module's own, and a guess."""
    if spec.bifaciality is not None:
        return spec.bifaciality
    if absorbers.rear_is_measured:
        return by_eqe
    own = real.bifaciality if real else absorbers.bifaciality
    if own is not None:
        return float(own)
    assumed = DEFAULT_BIFACIALITY
    if spec.type and absorbers.bifaciality is not None:
        assumed = float(absorbers.bifaciality)
    warn(
        f"{key} has no bifaciality, so {assumed:g} is assumed. Set it from the datasheet, or to "
        "0 if monofacial."
    )
    return assumed


def _band(eqe: NDArray) -> tuple[float, float]:
    """The first and the last nm at which junctions with this EQE [junction, sample] respond."""
    responding = fine_bins().samples[eqe.sum(axis=0) > _BAND_EDGE * eqe.max()]
    return responding[0], responding[-1]


def _balanced_diodes(module: Module, absorbers: Absorbers, currents: NDArray) -> list[DiodeModel]:
    """Each junction's model, from its A/m² at standard conditions, with all cells in series."""
    cells = module.cells.rows * module.cells.columns if module.cells else _CELLS_WITHOUT_A_GRID
    across, along = module_shape(module, "portrait", "module").active
    active_area = (across.count * across.size) * (along.count * along.size)
    return [
        balanced_diode(
            junction,
            band_gap=absorbers.band_gaps[index],
            peak_eqe=absorbers.front[index].max(),
            current_density=currents[index],
            cell_area=active_area / cells,
            cells=cells,
        )
        for index, junction in enumerate(absorbers.junctions)
    ]


def device_on(scene: Scene, index: int, module_name: str | None) -> Device:
    """The scene's device of that index, in the module of that name. Its files are checked."""
    module = module_called(scene, module_name)
    spec = scene.devices[index]
    key = f"devices.{index}"
    real = real_module(scene, spec, key)
    absorbers = _absorbers(scene, spec, real, key)
    _check_circuit(spec, real, len(absorbers.junctions), key)
    if real:
        _warn_of_wrong_size(module, real, key, module_key(module_name))
        for doubt in real.doubts:
            warn(f"{key}: {doubt}")

    front = photocurrent_weights(absorbers.front)
    rear = photocurrent_weights(absorbers.rear)
    currents = _standard_currents(front)
    if currents.min() < _LEAST_CURRENT:
        raise InputError(
            f"{key}.junctions.{np.argmin(currents)} gets almost no light. Check its response and "
            "those above it."
        )

    # Bifaciality is counted here and nowhere else: it scales the rear's response.
    by_eqe = float(_standard_currents(rear).sum() / currents.sum())
    bifaciality = _bifaciality(spec, absorbers, real, by_eqe, key)
    kind = built_in_name(spec.type) if spec.type else (real.type if real else "")
    layout, layout_text = cell_layout(module, spec, kind, real and real.cells, key)
    device = Device(
        name=device_names(scene)[index],
        front=front.T / currents,
        rear=rear.T * bifaciality / by_eqe / currents,
        band=_band(absorbers.front),
        diodes=[real.diode] if real else _balanced_diodes(module, absorbers, currents),
        couplings=[junction.coupling for junction in absorbers.junctions[:-1]],
        terminals=spec.terminals or absorbers.terminals,
        layout=layout,
        layout_text=layout_text,
        model=spec.model,
        bifaciality=bifaciality,
        ratings=tuple(spec.ratings or ()),
        beam_gain=spec.concentration * spec.optical_efficiency,
        degradation=spec.degradation,
    )
    if spec.ratings:
        _check_ratings(module, device, real, key)
    if spec.concentration > 1:
        _check_concentrator(scene, index)
    if real:
        return replace(
            device,
            current_scale=real.rated_power / device.rated_power,
            bypass_volts=real.bypass_volts,
            most_volts=real.most_volts,
        )
    return device


def check_device_names(scene: Scene) -> None:
    names = device_names(scene)
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(
                f"devices.{index}.name: another device is called {name!r}. Give each its own name."
            )


def devices_of(scene: Scene) -> list[Device]:
    """The scene's devices in its order, each in the module of the first array that is of it."""
    check_device_names(scene)
    modules = {array.device: array.module for array in reversed(scene.arrays)}
    return [
        device_on(scene, index, modules.get(name, modules.get(None)))
        for index, name in enumerate(device_names(scene))
    ]

"""From the strings' power through each inverter, for the estimate and each replicate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, row_numbers, sums_by
from ..energy.ageing import ageing
from ..energy.conversion import Converted, converted, settled_share
from ..energy.inverter_table import SYSTEM_LABEL
from ..energy.inverters import SYSTEM_KEY, Feed, inverted
from ..energy.system import ambient
from ..errors import warn
from .estimator import Estimate

_NUDGE = 1e-4  # of an inverter's nominal power
_WORTH_A_WARNING = 0.003  # of the energy


class Metered(NamedTuple):
    """What some power of the strings comes to in the first year, at the lit steps."""

    inverters: Converted
    ac_shares: NDArray  # [step, domain]: AC watts for each of its strings' watts when new

    @property
    def ac(self) -> NDArray:
        """[step]: the plant's watts."""
        return self.inverters.ac.sum(axis=1)


class Meter:
    """All that follows one variant's strings. `volts` are as `terminals.inverter_volts` gives."""

    def __init__(self, estimate: Estimate, volts: NDArray | None) -> None:
        plant = estimate.plant
        lighting = estimate.lighting
        model = estimate.tracing.model
        self._system = lighting.case.scene.system
        self._sizes = lighting.sizes
        self._inverters = lighting.electrics.inverters
        self._designed = np.bincount(plant.domains, self._sizes.designed)
        self.of_domains = plant.of_domains(self._inverters.of_strings)
        # [domain]: equal for those of one array and stratum.
        self._likes = plant.of_domains(row_numbers(plant.electrics.strings.arrays, plant.strata))
        by_kind = [ageing(self._system, each.device.degradation) for each in lighting.kinds]
        # [year of operation, domain]: the share of new strings' power that is left.
        self.left = (
            settled_share(self._system) * np.transpose(by_kind)[:, plant.of_domains(plant.kinds)]
        )
        has_file = any(each.ond for each in self._inverters.models)
        air = ambient(model.weather, "temp_air") if has_file else np.zeros(len(model.hours))
        self._feed = Feed(volts, air[model.lit_steps])

    def aged(self, watts: NDArray, year: int = 0) -> NDArray:
        """[step, inverter], from new strings' [step, domain] watts, in that year from 0."""
        left = self.left[year].astype(watts.dtype)
        return sums_by(self.of_domains, watts * left, len(self._inverters.labels), 1).astype(float)

    def converted(self, aged: NDArray) -> Converted:
        return converted(self._system, self._inverters, self._sizes, aged, self._feed)

    def metered(self, watts: NDArray) -> Metered:
        """From new strings' [step, domain] watts. An inverter's AC is shared out by DC power."""
        aged = self.aged(watts)
        found = self.converted(aged)
        shares = ratio(found.ac, aged).astype(np.float32)[:, self.of_domains]
        return Metered(found, shares * self.left[0].astype(np.float32))

    def slopes(self, watts: NDArray) -> NDArray:
        """[step, domain]: the AC watts that one more of those watts gives. It is 0 at the limit."""
        aged = self.aged(watts)
        nudges = _NUDGE * self._sizes.nominal
        rises = self.converted(aged + nudges).ac - self.converted(aged).ac
        return (rises / nudges)[:, self.of_domains] * self.left[0]

    def warn_of_sharing(self, watts: NDArray, hours: NDArray, energy: float) -> None:
        """If `system.inverter` gains notably on a plant of so many Wh by acting as one."""
        if SYSTEM_LABEL not in self._inverters.labels:
            return
        inverter = self._inverters.labels.index(SYSTEM_LABEL)
        model = self._inverters.model_of(inverter)
        own = self.of_domains == inverter
        parts = row_numbers(self._likes[own])
        if model.key != SYSTEM_KEY or not parts.any():
            return
        aged = self.aged(watts)
        shared = self.converted(aged)
        wired = watts[:, own] * self.left[0, own] * ratio(shared.dc, aged)[:, [inverter]]
        dc = sums_by(parts, wired, parts.max() + 1, 1)
        designed = np.bincount(parts, self._designed[own])
        nominal = self._sizes.nominal[inverter] * designed / designed.sum()
        volts = None if self._feed.volts is None else self._feed.volts[:, [inverter]]
        apart = inverted(model, dc / nominal, Feed(volts, self._feed.air[:, None])).clipped
        more = hours @ (shared.ac[:, inverter] - apart @ nominal)
        gain = float(ratio(more, energy - more))
        if abs(gain) > _WORTH_A_WARNING:
            warn(
                f"Unlike arrays or orientations share {SYSTEM_KEY}, which acts as one. That gives "
                f"{abs(gain):.1%} {'more' if gain > 0 else 'less'} energy than an inverter for "
                "each would. Say which strings each really takes, in [[inverters]]."
            )

"""Models of an inverter. A load is a power as a share of its nominal AC power."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import inverter as pvlib_inverter

from ..errors import blame, warn
from ..scene.inverters import Inverter
from ..scene.mppt import Mppt
from ..scene.schema import Scene, locate
from .ond import OndFile, ac_watts, dc_watts, most_ac_watts, read_ond
from .real_modules import sam_entry

SYSTEM_KEY = "system.inverter"

# Nguyen and Lauwaert (2020), equation 17: at a share p of its full input, an inverter's
# efficiency in percent is A + B p + C / p.
_NGUYEN_A = 100.83
_NGUYEN_B = -4.517
_NGUYEN_C = -1.27


class InverterModel(NamedTuple):
    """What `system.inverter` or an entry of `[[inverters]]` says, with its file or its table."""

    options: Inverter
    key: str = SYSTEM_KEY  # of its table, for messages
    mppt: Mppt | None = None
    # These are known only of a real one.
    name: str = ""
    watts: float | None = None  # its nominal AC
    night: float = 0.0  # the load that it draws while it gives nothing
    window: tuple[float, float] | None = None  # V, within which it tracks the maximum power
    most_volts: float | None = None
    ond: OndFile | None = None
    cec: dict | None = None  # its entry in that table

    @property
    def mppt_key(self) -> str:
        """That of the table which has the keys of its inputs."""
        return "system.mppt" if self.key == SYSTEM_KEY else self.key


class Feed(NamedTuple):
    """What an OND file's inverter depends on, besides its input. Both broadcast against that."""

    volts: NDArray | None  # of the strings. None for a device that has no single voltage
    air: NDArray  # °C


class AcLoad(NamedTuple):
    """What inverters give, as loads."""

    unclipped: NDArray  # as if they kept their efficiency at full input beyond it
    clipped: NDArray


class _Conversion(NamedTuple):
    """What one model of inverter says, as loads."""

    ac: NDArray
    full_input: float | NDArray  # the DC at which it reaches its most
    most_ac: float | NDArray = 1.0


def inverter_model(scene: Scene, options: Inverter, key: str, mppt: Mppt | None) -> InverterModel:
    """Refuses an unknown inverter, or a file that is none."""
    model = InverterModel(options, key, mppt)
    if options.ond:
        path = locate(scene, options.ond, f"{key}.ond")
        with blame(path):
            ond = read_ond(path)
        for doubt in ond.unused:
            warn(f"{path.name}: {doubt}")
        return model._replace(
            name=ond.name,
            watts=ond.nominal,
            night=ond.night_watts / ond.nominal,
            window=ond.window,
            most_volts=ond.most_volts,
            ond=ond,
        )
    if options.name:
        entry = sam_entry("CECInverter", options.name, f"{key}.name").to_dict()
        return model._replace(
            name=options.name,
            watts=entry["Paco"],
            night=np.nan_to_num(entry["Pnt"]) / entry["Paco"],
            window=(entry["Mppt_low"], entry["Mppt_high"]),
            cec=entry,
        )
    return model


def _by_sandia(entry: dict, load: NDArray) -> _Conversion:
    """An inverter of the CEC table at its nominal voltage (King et al. 2007)."""
    watts = pvlib_inverter.sandia(entry["Vdco"], load * entry["Paco"], entry)
    return _Conversion(np.asarray(watts, float) / entry["Paco"], entry["Pdco"] / entry["Paco"])


def _by_nguyen(load: NDArray) -> _Conversion:
    """Nguyen and Lauwaert (2020), equation 17, multiplied through by the input."""
    full_input = 100 / (_NGUYEN_A + _NGUYEN_B + _NGUYEN_C)
    share = np.clip(load / full_input, 0, 1)
    percent_of_full = _NGUYEN_A * share + _NGUYEN_B * share**2 + _NGUYEN_C
    return _Conversion(full_input * percent_of_full / 100, full_input)


def _by_pvwatts(efficiency: float, load: NDArray) -> _Conversion:
    """PVWatts version 5 (Dobos 2014)."""
    full_input = 1 / efficiency
    return _Conversion(np.asarray(pvlib_inverter.pvwatts(load, full_input, efficiency)), full_input)


def _by_file(ond: OndFile, load: NDArray, feed: Feed) -> _Conversion:
    most = most_ac_watts(ond, feed.air)
    return _Conversion(
        ac=ac_watts(ond, load * ond.nominal, feed.volts) / ond.nominal,
        full_input=dc_watts(ond, np.maximum(most, 1), feed.volts) / ond.nominal,
        most_ac=most / ond.nominal,
    )


def inverted(model: InverterModel, load: NDArray, feed: Feed | None = None) -> AcLoad:
    """The AC load from a DC load: as if nothing were clipped, and as it is."""
    if model.ond:
        assert feed is not None
        ac, full_input, most_ac = _by_file(model.ond, load, feed)
    elif model.cec:
        ac, full_input, most_ac = _by_sandia(model.cec, load)
    elif model.options.model == "nguyen":
        ac, full_input, most_ac = _by_nguyen(load)
    else:
        ac, full_input, most_ac = _by_pvwatts(model.options.efficiency, load)
    clipped = np.clip(ac, 0, most_ac)  # an idle inverter's own use counts on the way to the grid
    unclipped = np.where(load > full_input, load * most_ac / full_input, clipped)
    return AcLoad(unclipped, clipped)

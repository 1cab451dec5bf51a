"""The scene's tables for inverters."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from .fields import ArrayChoice, Name, PathText, Section, between, length_of
from .mppt import Mppt

InverterCount = Annotated[int, between(1, 1_000_000)]


class Inverter(Section):
    """The inverters of all the arrays that no `[[inverters]]` takes. They act as one."""

    model: Literal["pvwatts", "cec", "nguyen"] = "pvwatts"
    """PVWatts, Sandia's model of an inverter in the CEC table, or Nguyen's equation 17."""
    name: Name | None = None
    """For "cec", the inverter's name in pvlib's table."""
    ond: PathText | None = None
    """A PVsyst OND file, in place of `model`."""
    dc_ac_ratio: Annotated[float, between(0.1, 5)] = 1.2
    """The modules' rated power over the inverters' nominal AC power."""
    count: InverterCount | None = None
    """How many there are of a CEC or OND inverter, in place of `dc_ac_ratio`."""
    efficiency: Annotated[float, between(0.5, 1)] = 0.98
    """The nominal efficiency, for "pvwatts"."""

    @model_validator(mode="after")
    def _named(self) -> Self:
        if (self.model == "cec") != (self.name is not None):
            raise ValueError('name and model = "cec" go together. Give both or neither')
        if self.ond and (others := self.model_fields_set & {"model", "efficiency"}):
            raise ValueError(f"the OND file says what {min(others)} would. Remove that")
        return self

    @model_validator(mode="after")
    def _sized_once(self) -> Self:
        if self.count and not (self.ond or self.name):
            raise ValueError("count needs an inverter of a known size. Give ond, or dc_ac_ratio")
        if self.count and "dc_ac_ratio" in self.model_fields_set:
            raise ValueError("count and dc_ac_ratio both size the inverters. Remove one")
        return self


class InverterEntry(Mppt, Inverter):
    """Inverters that each clip their own power. No key comes from `system.inverter` or its mppt."""

    label: Name | None = None
    """Its name in a layout's `inverter` column, and in the result, where the default is its number
    from 1. With a `count`, the result calls its inverters label.1, label.2 and so on.
    """
    arrays: Annotated[list[ArrayChoice], length_of(0, 10_000)] = []
    """The names, or numbers from 1, of the arrays that it takes."""
    count: InverterCount | None = None
    """So many equal inverters, to which whole strings are dealt in the order of their wiring. A
    CEC or OND inverter then has its own size, unless `dc_ac_ratio` is given.
    """

    @model_validator(mode="after")
    def _sized_once(self) -> Self:
        """Here a count and a ratio go together."""
        return self

    @property
    def mppt(self) -> Mppt | None:
        """None if it says nothing of its inputs."""
        given = self.model_dump(include=self.model_fields_set & Mppt.model_fields.keys())
        return Mppt(**given) if given else None

"""The scene's table for how the inverters find the strings' maximum power."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from .fields import Section, between, length_of

MpptMethod = Literal["global", "perturb-observe", "fuzzy"]


class Mppt(Section):
    """The inverters' inputs, each with its own search. Without it, every string is at its peak."""

    method: MpptMethod = "global"
    """The highest peak; or the nearest one uphill, in equal steps or in steps by fuzzy rules."""
    step: Annotated[float, between(0.001, 200)] | None = None
    """Volts of a move, or of the longest fuzzy one. By default 0.5% of the rated voltage."""
    scan_minutes: Annotated[float, between(0.1, 1440)] | None = None
    """How often a climbing method starts again from the highest peak. By default never."""
    voltage: Annotated[list[Annotated[float, between(0, 10_000)]], length_of(2, 2)] | None = None
    """The least and the most volts at which an input can run."""
    strings_per_input: Annotated[int, between(1, 10_000)] = 1
    """Strings in parallel on one input. They are of one array, length and side."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.voltage and self.voltage[0] >= self.voltage[1]:
            raise ValueError("voltage must rise. Give [least, most], such as [500, 1500]")
        return self

    @property
    def loses_nothing(self) -> bool:
        """Whether every string is at its own highest peak."""
        return self.method == "global" and not self.voltage and self.strings_per_input == 1

"""The scene's table for how modules age."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from .fields import Section, between, length_of

YearlyLoss = Annotated[float, between(0, 0.2)]


class Degradation(Section):
    """All the ageing from new, by a model or by year. `first_year_loss` does not apply with it."""

    model: Literal["linear", "compound", "kaaya"] | None = None
    """After t years the power is 1 - rate t, (1 - rate)^t, or Kaaya's equation 17."""
    rate: YearlyLoss | None = None
    """The share lost in a year. "kaaya" reaches 80% at the same age as "linear" does."""
    shape: Annotated[float, between(0.05, 10)] | None = None
    """Kaaya's µ: 0.2 loses power early, and 1.2 late."""
    by_year: Annotated[list[Annotated[float, between(0.05, 1.2)]], length_of(1, 100)] | None = None
    """The share of the power that is left in each year, such as 0.83. The last one holds."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.exactly_one("model", "by_year")
        if (self.model is None) != (self.rate is None):
            raise ValueError("model and rate go together. Give both, or by_year alone")
        if (self.model == "kaaya") != (self.shape is not None):
            raise ValueError('shape and model = "kaaya" go together. Give both or neither')
        return self

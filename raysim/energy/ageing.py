"""How much of their power modules keep with age (Kaaya and Ascencio-Vásquez 2022)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import warn
from ..scene.ageing import Degradation
from ..scene.electrical import System
from ..scene.schema import Scene

_LEAST_FIRST_YEAR = 0.5  # of the power, under which a loss was probably meant
_END_OF_LIFE = 0.8  # of the power when new
_AGES_IN_A_YEAR = 200  # at which a model is worked out
_LONGEST_LIFE = 200  # years


def _by_model(law: Degradation, ages: NDArray) -> NDArray:
    """The share that is left at these ages in years, by equations 16 and 17."""
    assert law.rate is not None
    if law.model == "compound":
        return (1 - law.rate) ** ages
    if law.model == "linear" or not law.rate:
        return np.maximum(1 - law.rate * ages, 0)
    assert law.shape is not None
    # The chapter prints no B. This one makes the curve cross the linear one at the end of life.
    lost = 1 - _END_OF_LIFE
    scale = lost * (-np.log(lost)) ** (1 / law.shape)
    return 1 - np.exp(-((scale / (law.rate * ages)) ** law.shape))


def _finely(years: int) -> NDArray:
    return (np.arange(years * _AGES_IN_A_YEAR) + 0.5) / _AGES_IN_A_YEAR


def _by_year(system: System, law: float | Degradation, years: int) -> NDArray:
    if not isinstance(law, Degradation):
        return (1 - system.first_year_loss) * (1 - law) ** np.arange(years)
    if law.by_year:
        return np.array(law.by_year)[np.minimum(np.arange(years), len(law.by_year) - 1)]
    return _by_model(law, _finely(years)).reshape(years, -1).mean(axis=1)


def ageing(system: System, own: float | Degradation | None = None) -> NDArray:
    """[year of operation]: the mean share of the power that is left, by a device's `own` law."""
    return _by_year(system, system.degradation if own is None else own, system.years)


def _through_life(system: System, law: float | Degradation) -> NDArray:
    """The share that is left at the ages of `_finely`, over the longest life."""
    ages = _finely(_LONGEST_LIFE)
    if isinstance(law, Degradation) and law.model:
        return _by_model(law, ages)
    middles = np.arange(_LONGEST_LIFE) + 0.5  # a year's share is that at its middle
    return np.interp(ages, np.r_[0, middles], np.r_[1, _by_year(system, law, _LONGEST_LIFE)])


def years_to_80_percent(
    system: System, laws: Sequence[float | Degradation | None] = (None,), shares: ArrayLike = (1,)
) -> float:
    """The age at which ageing has taken a fifth of the power; NaN if it never does.

    Those `shares` of the power age by these laws, or for None by the system's.
    """
    lives = [_through_life(system, system.degradation if law is None else law) for law in laws]
    ages = np.r_[0, _finely(_LONGEST_LIFE)]
    left = np.r_[1, np.dot(shares, lives)]
    if left.min() > _END_OF_LIFE:
        return np.nan
    first = np.argmax(left <= _END_OF_LIFE)
    return float(np.interp(_END_OF_LIFE, left[[first, first - 1]], ages[[first, first - 1]]))


def warn_of_odd_ageing(scene: Scene) -> None:
    system = scene.system
    laws = [each.degradation for each in scene.devices]
    laws = [system.degradation if law is None else law for law in laws]
    is_given = "first_year_loss" in system.model_fields_set and system.first_year_loss
    if is_given and all(isinstance(law, Degradation) for law in laws):
        warn(
            "system.first_year_loss is not used, since a table of degradation is all the ageing. "
            "Give a loss in the first days as system.light_induced_loss."
        )
    for shares in (law.by_year for law in laws if isinstance(law, Degradation) and law.by_year):
        if shares[0] < _LEAST_FIRST_YEAR:
            warn(
                f"degradation.by_year leaves {shares[0]:.0%} of the power in the first year. It is "
                "the share that is left, and not the loss."
            )
        elif shares[-1] > shares[0]:
            warn(
                f"degradation.by_year rises from {shares[0]:g} to {shares[-1]:g}, so the modules "
                "gain power with age. It begins with the first year."
            )

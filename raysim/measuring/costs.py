"""The variables of what the plant costs and earns."""

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, standard_error
from ..energy.money import Outlay, levelised_cost, net_present_value, payback_years
from ..errors import warn
from ..model.bill import investments
from ..model.building import Case
from ..results.store import Entries
from ..scene.costs import Costs

_FAR_APART = 30  # times
_WITH_ERRORS = ("lcoe", "net_present_value")


def _figures(costs: Costs, outlay: Outlay, energy: NDArray) -> dict[str, NDArray]:
    """[...] each, of [..., year] kWh."""
    figures = {"lcoe": levelised_cost(outlay, energy)}
    if costs.energy_price is not None:
        figures["net_present_value"] = net_present_value(outlay, costs.energy_price * energy)
        figures["payback_years"] = payback_years(outlay, costs.energy_price * energy)
    return figures


def _warn_of_units(costs: Costs, lcoe: NDArray) -> None:
    if costs.energy_price and not 1 / _FAR_APART < lcoe[0] / costs.energy_price < _FAR_APART:
        warn(
            "costs.energy_price is very far from what the energy costs. It is for a kWh, not a "
            "MWh, and the other prices are for a kW, not a W."
        )


def cost_entries(case: Case, index: int, by_age: NDArray, first_year: NDArray) -> Entries:
    """From a mean year's kWh at the grid: [year, device], and the first's [device, replicate]."""
    costs = case.scene.costs
    assert costs is not None and case.electrics is not None
    bills = []
    outlays = []
    for sizes in case.electrics.sizes:
        rated = sizes.rated_kilowatts
        bills.append(investments(case.survey, rated, sizes.nominal_kilowatts))
        yearly = costs.yearly_per_kwp * rated
        outlays.append(Outlay(sum(bills[-1].values()), yearly, costs.discount_rate))

    # All years share their paths, and so their relative errors. The value itself comes first.
    scales = ratio(first_year, first_year.mean(axis=1, keepdims=True))
    by_device = [
        _figures(costs, outlay, np.r_[1, own][:, None] * energy)
        for outlay, own, energy in zip(outlays, scales, by_age.T, strict=True)
    ]
    found = {name: np.array([each[name] for each in by_device]) for name in by_device[0]}
    replicates = {name: values[:, 1:] for name, values in found.items()}
    values = {name: values[:, 0] for name, values in found.items()}
    _warn_of_units(costs, values["lcoe"])
    for name in found.keys() & _WITH_ERRORS:
        values[f"{name}_error"] = standard_error(replicates[name], 1)
    values |= {
        "cost_item": np.array(list(bills[0])),
        "item_investment": np.column_stack([list(bill.values()) for bill in bills]),
        "investment": np.array([outlay.investment for outlay in outlays]),
        "yearly_cost": np.array([outlay.yearly for outlay in outlays]),
    }
    return Entries(index, dict(sorted(values.items())), replicates=replicates)

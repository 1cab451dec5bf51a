"""An ARIMA model of a clear-sky index, and its back-test (Sansa and Bellaaj 2022).

An index is [step], with NaN at night and in gaps, which the model's Kalman filter passes over.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, warn

METHODS = ("arma", "persistence", "mean")
_FEWEST_FOR_A_COEFFICIENT = 4  # values of the index
_FEWEST_VALUES = 20
_LJUNG_BOX_LAGS = 10
_INDEX_RANGE = (0.01, 1.5)  # which no mean over a step of daylight leaves

Order = tuple[int, int, int]


class Fit(NamedTuple):
    model: Any  # statsmodels' results
    mean: float  # which was taken off the index

    @property
    def coefficients(self) -> dict[str, float]:
        """By statsmodels' names, such as "ar.L1", "ma.L1" and "sigma2"."""
        return dict(zip(self.model.param_names, map(float, self.model.params), strict=True))


class Prediction(NamedTuple):
    """[step ahead] of the index, whose error is taken to be normal."""

    mean: NDArray
    spread: NDArray


class BackTest(NamedTuple):
    rmse: NDArray  # [step ahead, method], W/m² of GHI
    coverage: NDArray  # [step ahead]: the share of the truth that was within the interval


def bounded(index: NDArray) -> NDArray:
    return np.clip(index, *_INDEX_RANGE)


def fitted(index: NDArray, order: Order, purpose: str = "forecast") -> Fit:
    """By maximum likelihood."""
    try:
        from statsmodels.tsa.arima.model import ARIMA
    except ImportError:
        message = 'a forecast needs statsmodels. In a clone, run pip install ".[forecast]".'
        raise InputError(message, "") from None
    known = index[np.isfinite(index)]
    fewest = max(_FEWEST_FOR_A_COEFFICIENT * (sum(order) + 2), _FEWEST_VALUES)
    if len(known) < fewest:  # the back-test comes first, and fits only half of the steps
        raise InputError(
            f"the fit and its back-test need {2 * fewest} steps of daylight before the origin. "
            "Give more weather, a later origin or a shorter step."
        )
    if known.std() < 0.01:
        raise InputError("the sky never changes in this weather, so there is nothing to forecast.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its starting values; convergence is checked below
        model = ARIMA(index - known.mean(), order=order, trend="n").fit(cov_type="none")
    if not model.mle_retvals["converged"]:
        warn(f"The {purpose}'s fit of order {order} did not converge. Try a lower order.")
    return Fit(model, float(known.mean()))


def predicted(fit: Fit, steps: int) -> Prediction:
    """Those that follow the last one of the fit."""
    found = fit.model.get_forecast(steps)
    return Prediction(fit.mean + found.predicted_mean, found.se_mean)


def whiteness(fit: Fit, index: NDArray) -> float:
    """Ljung and Box's p-value: under 0.05, the residuals still have a pattern."""
    from statsmodels.stats.diagnostic import acorr_ljungbox

    residuals = fit.model.resid[np.isfinite(index)][fit.model.loglikelihood_burn :]
    return float(acorr_ljungbox(residuals, [_LJUNG_BOX_LAGS]).lb_pvalue.item())


def back_test(index: NDArray, clear: NDArray, order: Order, leads: list[int], z: float) -> BackTest:
    """Fit the first half, and forecast each step of the second from those `leads` steps before it.

    `clear` is the clear sky's GHI, and the interval is `z` spreads either way.
    """
    known = np.flatnonzero(np.isfinite(index))
    half = known[len(known) // 2] if len(known) else 0
    fit = fitted(index[:half], order, "back-test")
    filtered = fit.model.apply(index - fit.mean).filter_results
    transition = filtered.transition[..., 0]
    selection = filtered.selection[..., 0]
    noise = selection @ filtered.state_cov[..., 0] @ selection.T
    last_seen = pd.Series(index).ffill().to_numpy()

    # The filter has the state one step ahead of each. Each further step takes the row on by one.
    row = filtered.design[0, :, 0]
    added_variance = 0.0
    rmse = []
    coverage = []
    for lead in range(1, max(leads) + 1):
        if lead in leads:
            targets = known[(known >= half) & (known >= lead)]
            origins = targets - lead
            mean = fit.mean + row @ filtered.predicted_state[:, origins + 1]
            covariances = filtered.predicted_state_cov[..., origins + 1]
            variance = np.einsum("i,ijt,j->t", row, covariances, row) + added_variance
            forecasts = [bounded(mean), np.nan_to_num(last_seen[origins], nan=fit.mean), fit.mean]
            errors = [(each - index[targets]) * clear[targets] for each in forecasts]
            rmse.append(np.sqrt(np.mean(np.square(errors), axis=1)))
            coverage.append(np.mean(np.abs(mean - index[targets]) <= z * np.sqrt(variance)))
        added_variance += row @ noise @ row
        row = row @ transition
    return BackTest(np.array(rmse), np.array(coverage))

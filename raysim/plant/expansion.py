"""From the drawn strings' differences to every domain's figures at every step.

It is the difference estimator of survey sampling (Särndal, Swensson and Wretman 1992, chapter 6).
In each half, a domain has its open figure, changed as the *other* half predicts: by the whole
plant's share at that step, times how far the domain follows the plant over all the steps. To that
come the weighted residuals of its own strings. Since the halves are independent, every total is
unbiased.

A draw can stand for more strings than its domain has, which would make that step absurd. The
surplus goes to the whole plant at its step, and back to its own domain over all the steps.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import firsts_of, ratio, row_numbers, sums_by
from .replicates import HALVES

_SHARE_RANGE = (-1, 0.25)  # of a predicted change. Any is unbiased; a wild one only adds noise
_MOST_FOLLOWING = 4


class Sample(NamedTuple):
    """Weighted sums over the draws of one domain at one visit. Fields are [row]."""

    visits: NDArray
    domains: NDArray
    modules: NDArray  # [row, half]: that they stand for
    opened: NDArray  # [row, half, figure]: by the open level
    differences: NDArray  # [row, half, figure]: the shaded level's, less those


def sample_of(
    visits: NDArray,
    domains: NDArray,
    weights: NDArray,
    lengths: NDArray,
    opened: NDArray,
    found: NDArray,
) -> Sample:
    """Of draws with [draw, half] weights and [draw, figure] figures."""
    rows = row_numbers(visits, domains)
    firsts = firsts_of(rows)

    def summed(values: NDArray) -> NDArray:
        return sums_by(rows, weights[..., None] * values[:, None], len(firsts)).astype(np.float32)

    modules = summed(lengths[:, None])[..., 0]
    return Sample(visits[firsts], domains[firsts], modules, summed(opened), summed(found - opened))


def _following(sample: Sample, shares: NDArray, domains: int) -> NDArray:
    """[domain, half, figure]: the slope of its changes on the plant's [visit, half, figure] shares.

    It is 0 for a domain that is never shaded, which then takes no noise from those that are.
    """
    own_shares = shares[sample.visits]
    squares = own_shares**2 * sample.opened
    one_row = squares.sum(axis=0) / max(len(squares), 1)  # draws a domain with few rows towards 1
    products = sums_by(sample.domains, own_shares * sample.differences, domains) + one_row
    slopes = ratio(products, sums_by(sample.domains, squares, domains) + one_row)
    return np.clip(slopes, 0, _MOST_FOLLOWING).astype(np.float32)


class Expansion:
    """Of a sample to all the domains, whose [visit, domain, figure] open figures are `opened`.

    The domains have so many `modules`, and the visits last so many `hours`.
    """

    def __init__(self, opened: NDArray, modules: NDArray, hours: NDArray, sample: Sample) -> None:
        self._opened = opened
        self._hours = hours.astype(np.float32)
        self._sample = sample
        self._in_all = opened.sum(axis=1)
        shares = ratio(self._by_visit(sample.differences), self._by_visit(sample.opened))
        shares = np.clip(shares, *_SHARE_RANGE).astype(np.float32)
        self._predicted = shares[:, ::-1]
        self._following = _following(sample, shares, len(modules))[:, ::-1]
        predicted = self._predicted[sample.visits] * self._following[sample.domains]
        self._residuals = sample.differences - predicted * sample.opened
        self._covered = sample.modules / modules[sample.domains, None]
        self._surplus = self._residuals * (1 - 1 / np.maximum(self._covered, 1))[..., None]

        # Half of what goes back to a domain goes to the steps at which the strings disagree.
        disagreement = ratio(self._by_visit(np.abs(self._surplus)).sum(axis=1), self._in_all)
        usual = ratio(hours @ (disagreement * self._in_all), hours @ self._in_all)
        self._emphasis = (disagreement + usual).astype(np.float32)
        self._emphasised = self._over_time(self._emphasis, slice(None))

    def _by_visit(self, values: NDArray) -> NDArray:
        return sums_by(self._sample.visits, values, len(self._opened))

    def _over_time(self, shares: NDArray, figures: slice) -> NDArray:
        """[domain, figure]: the total of these [visit, figure] shares of its open figures."""
        return np.einsum("tf,tdf->df", self._hours[:, None] * shares, self._opened[..., figures])

    def change(self, halves: NDArray, figures: slice = slice(None)) -> NDArray:
        """[visit, domain, figure]: from the open figures, if the halves count so, as [visit, half].

        Equal halves give the estimate, and opposite ones a replicate's deviation from it.
        """
        visits, domains = self._sample[:2]
        halves = (halves / HALVES).astype(np.float32)
        residuals = np.einsum("rh,rhf->rf", halves[visits], self._residuals[..., figures])
        surplus = np.einsum("rh,rhf->rf", halves[visits], self._surplus[..., figures])
        lent = ratio(self._by_visit(surplus), self._in_all[:, figures]).astype(np.float32)
        owed = sums_by(domains, self._hours[visits, None] * surplus, self._opened.shape[1])
        owed -= self._over_time(lent, figures)
        repaid = ratio(owed, self._emphasised[:, figures]).astype(np.float32)

        change = self._emphasis[:, None, figures] * repaid
        change += lent[:, None]
        for half in range(HALVES):
            predicted = halves[:, half, None] * self._predicted[:, half, figures]
            change += predicted[:, None] * self._following[:, half, figures]
        change *= self._opened[..., figures]
        change[visits, domains] += residuals - surplus
        return change

    def estimate(self) -> NDArray:
        """[visit, domain, figure]."""
        return np.maximum(self._opened + self.change(np.ones((len(self._opened), HALVES))), 0)

    def half_differences(self) -> NDArray:
        """[visit, figure]: the half-sample difference of the whole plant's."""
        following = np.einsum("tdf,dhf->thf", self._opened, self._following)
        halves = self._predicted * following + self._by_visit(self._residuals)
        return (halves[:, 0] - halves[:, 1]) / HALVES

    def step_variances(self, figures: slice) -> NDArray:
        """[visit, domain, figure]: of a single step, with that of predicting what was not drawn."""
        visits, domains = self._sample[:2]
        opened = self._opened[..., figures]
        undrawn = np.ones(opened.shape[:2], np.float32)
        undrawn[visits, domains] -= np.minimum(self._covered, 1).mean(axis=1)
        squares = ratio(self._residuals**2, self._sample.opened)[..., figures]
        misfit = ratio(self._by_visit(squares).sum(axis=1), HALVES * self._in_all[:, figures])
        noise = self.change(np.tile([1, -1], (len(opened), 1)), figures)
        return noise**2 + undrawn[..., None] * np.minimum(misfit, 1)[:, None] * opened**2

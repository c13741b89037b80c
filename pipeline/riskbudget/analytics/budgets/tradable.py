"""The lines of a portfolio that a remedy may trade, as the solvers see them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.analytics.budgets.figures import BudgetFigure
from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.holdings import Holdings

_SOLD_OUT = 1e-12
"""A solver leaves no more than this of a line that it sells whole."""


@dataclass(frozen=True)
class TradableLines:
    """The lines at `places` among `holdings.lines`. The others stay as they are."""

    holdings: Holdings
    places: Indices

    @cached_property
    def weights(self) -> Vector:
        """Return the tradable lines' weights now."""
        return self.holdings.lines[self.places]

    @property
    def is_funded(self) -> Mask:
        """Return which of them must be paid for."""
        return self.holdings.is_funded[self.places]

    def holdings_at(self, weights: Vector) -> Holdings:
        """Return the portfolio with the tradable lines at these weights."""
        lines = self.holdings.lines
        lines[self.places] = weights
        return self.holdings.with_lines(lines)

    def traded_to(self, weights: Vector) -> "TradableLines":
        """Return the lines after a solver's trade, less any that is then sold out."""
        weights = np.where(np.abs(weights) > _SOLD_OUT, weights, 0)
        after = self.holdings_at(weights)
        has_sleeve = after.exposures.sleeve_weights != 0
        is_held = np.append(after.exposures.is_held, has_sleeve)
        return TradableLines(after, self.places[is_held[self.places]])

    def with_same_funding(self, weights: Vector) -> Vector:
        """Return these weights, scaled so that the funded ones sum to what they do."""
        return weights * (self.net_funded(self.weights) / self.net_funded(weights))

    def net_funded(self, weights: Vector) -> float:
        """Return the sum of the weights that must be paid for."""
        return float(weights[self.is_funded].sum())

    def figure_at(self, figure: BudgetFigure, weights: Vector) -> tuple[float, Vector]:
        """Return a budget's figure at these weights, and its gradient by them."""
        value, gradient = figure.with_gradient(self.holdings_at(weights))
        return value, np.nan_to_num(gradient[self.places])

    def membership(self, figure: BudgetFigure) -> Vector:
        """Return how much of each line is in the budget's group, if it has one."""
        if figure.group is None:
            return np.zeros_like(self.weights)
        group = figure.group.exposures
        exposures = self.holdings.exposures
        of_instruments = group.membership * np.ones_like(exposures.direct)
        through_positions = exposures.sleeve_positions @ of_instruments
        of_sleeves = through_positions + group.by_sleeve.sum(axis=1)
        return np.concatenate([of_instruments, of_sleeves])[self.places]

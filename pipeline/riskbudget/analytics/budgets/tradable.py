"""The lines of a portfolio that a remedy may trade, as the solvers see them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.analytics.budgets.figures import BudgetFigure
from riskbudget.domain.arrays import Indices, Vector
from riskbudget.domain.weights import PortfolioWeights


@dataclass(frozen=True)
class TradableLines:
    """The lines at `places` among `portfolio.lines`. The others stay as they are."""

    portfolio: PortfolioWeights
    places: Indices

    @cached_property
    def weights(self) -> Vector:
        """Return the tradable lines' weights now."""
        return self.portfolio.lines[self.places]

    def portfolio_at(self, weights: Vector) -> PortfolioWeights:
        """Return the portfolio with the tradable lines at these weights."""
        lines = self.portfolio.lines
        lines[self.places] = weights
        return self.portfolio.with_lines(lines)

    def figure_at(self, figure: BudgetFigure, weights: Vector) -> tuple[float, Vector]:
        """Return a budget's figure at these weights, and its gradient by them."""
        value, gradient = figure.with_gradient(self.portfolio_at(weights))
        return value, np.nan_to_num(gradient[self.places])

    def membership(self, figure: BudgetFigure) -> Vector:
        """Return how much of each line is in the budget's group, if it has one."""
        group = figure.group
        if group is None:
            return np.zeros_like(self.weights)
        of_instruments = group.membership * np.ones_like(self.portfolio.direct)
        through_positions = self.portfolio.sleeve_positions @ of_instruments
        of_sleeves = through_positions + group.by_sleeve.sum(axis=1)
        return np.concatenate([of_instruments, of_sleeves])[self.places]

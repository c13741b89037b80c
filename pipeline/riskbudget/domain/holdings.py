"""A portfolio's exposures, beside the capital that stands behind them.

A future has exposure and ties up no capital. It is the same as the underlying, bought
with borrowed cash: its *offsetting cash* is its capital less its exposure. A share has
none.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.portfolio import NO_WEIGHT, Portfolio, is_derivative
from riskbudget.domain.views import View
from riskbudget.domain.weights import GroupFormula, PortfolioWeights, Size

NEAR_WHOLE = 1e-3
"""Values that sum to within this of the net asset value are taken as rounded."""


@dataclass(frozen=True)
class Group:
    """A part of some holdings: how both its sizes follow from theirs."""

    exposures: GroupFormula
    capital: GroupFormula

    def cash_in(self, holdings: "Holdings", view: View) -> float:
        """Return the cash that offsets the group's derivatives."""
        capital = self.capital.weights_in(holdings.capital, view)
        exposures = self.exposures.weights_in(holdings.exposures, view)
        return float((capital - exposures).sum())


@dataclass(frozen=True)
class Unlisted:
    """The part of the net asset value that no line lists, whether covered or not.

    It is that of the `portfolio`, looking through; of each of its `sleeves`, as a part
    of the sleeve's own; and of its `benchmark`.
    """

    portfolio: float
    sleeves: Vector
    benchmark: float

    @classmethod
    def of(cls, portfolio: Portfolio) -> "Unlisted":
        """Return what the portfolio's lines leave out."""
        in_sleeves = [1 - sleeve.positions.values.sum() for sleeve in portfolio.sleeves]
        benchmark = portfolio.benchmark
        return cls(
            portfolio=1 - portfolio.positions.values.sum(),
            sleeves=np.array(in_sleeves),
            benchmark=1 - benchmark.positions.values.sum() if benchmark else 0.0,
        )

    def after(self, paid_into_sleeves: Vector) -> "Unlisted":
        """Return the same after so much is paid into each sleeve."""
        more = float(paid_into_sleeves @ self.sleeves)
        return replace(self, portfolio=self.portfolio + more)


@dataclass(frozen=True)
class Holdings:
    """Both sizes of a portfolio over N instruments, as fractions of its value.

    `is_funded` marks those of `lines` that must be paid for: all but the derivatives.
    """

    exposures: PortfolioWeights
    values: PortfolioWeights
    is_funded: Mask
    unlisted: Unlisted

    @classmethod
    def of(
        cls, portfolio: Portfolio, codes: Indices, derivatives: Mask | None = None
    ) -> "Holdings":
        """Return the portfolio over the rising `codes`.

        Some may be known as `derivatives` by their terms, whatever their sizes say.
        """
        exposures = PortfolioWeights.of(portfolio, codes, Size.EXPOSURE)
        values = exposures
        if not portfolio.is_fully_funded:
            values = PortfolioWeights.of(portfolio, codes, Size.VALUE)
        is_funded = _funded_lines(portfolio, codes)
        if derivatives is not None:
            is_funded[: len(codes)] &= ~derivatives
        return cls(exposures, values, is_funded, Unlisted.of(portfolio))

    @property
    def lines(self) -> Vector:
        """Return the exposures that can be traded: N direct ones, then the sleeves'."""
        return self.exposures.lines

    @cached_property
    def capital(self) -> PortfolioWeights:
        """Return the values, with any unlisted cash that stands behind them.

        An overlay's file often has its futures alone, and the config its value. Or a
        short future is given as a weight, and the weights sum to 0.05.
        """
        capital = self.values
        own = self._collateral(self.unlisted.portfolio, View.ABSOLUTE)
        if own is not None:
            capital = replace(capital, direct=capital.direct + own)
        of_benchmark = self._collateral(self.unlisted.benchmark, View.BENCHMARK)
        if of_benchmark is not None and capital.benchmark is not None:
            capital = replace(capital, benchmark=capital.benchmark + of_benchmark)
        return capital

    def _collateral(self, unlisted: float, view: View) -> Vector | None:
        """Return `unlisted` cash (N), shared among the derivatives or else the shorts.

        A view with neither needs none. One with no derivative and no net value has
        nothing to show that it has any capital.
        """
        if unlisted <= NEAR_WHOLE:
            return None
        exposures = self.exposures.views[view]
        values = self.values.views[view]
        unfunded = np.abs(exposures - values)
        if unfunded.sum() <= NO_WEIGHT and values.sum() > NO_WEIGHT:
            unfunded = np.maximum(-exposures, 0)
        if unfunded.sum() <= NO_WEIGHT:
            return None
        return np.asarray(unlisted * unfunded / unfunded.sum())

    def cash(self, view: View) -> Vector:
        """Return each instrument's offsetting cash (N) in a view."""
        return self.capital.views[view] - self.exposures.views[view]

    def with_lines(self, lines: Vector) -> "Holdings":
        """Return the holdings after trading to these `lines`.

        A funded line's value changes by what is traded, and a derivative's stays.
        """
        paid = np.where(self.is_funded, lines - self.lines, 0)
        exposures = self.exposures.with_lines(lines)
        values = exposures
        if self.values is not self.exposures or not self.is_funded.all():
            values = self.values.with_lines(self.values.lines + paid)
        unlisted = self.unlisted.after(paid[len(exposures.direct) :])
        return Holdings(exposures, values, self.is_funded, unlisted)

    def over(self, instruments: Lookup) -> "Holdings":
        """Return the holdings over other instruments. One not found is not held."""
        exposures = self.exposures.over(instruments)
        values = exposures
        if self.values is not self.exposures:
            values = self.values.over(instruments)
        direct, sleeves = np.split(self.is_funded, [len(self.exposures.direct)])
        is_funded = np.append(instruments.take(direct, otherwise=True), sleeves)
        return Holdings(exposures, values, is_funded, self.unlisted)


def _funded_lines(portfolio: Portfolio, codes: Indices) -> Mask:
    """Return which lines are paid for. One not held is as other sides have it."""
    is_funded = np.ones(len(codes), dtype=np.bool_)
    if not portfolio.is_fully_funded:
        # The last to hold an instrument settles it.
        for positions in [*reversed(portfolio.sides.values()), portfolio.direct]:
            exposures = Size.EXPOSURE.of_positions(positions, codes)
            values = Size.VALUE.of_positions(positions, codes)
            is_held = (exposures != 0) | (values != 0)
            is_funded[is_held] = ~is_derivative(exposures, values)[is_held]
    of_sleeves = [
        not (sleeve.is_overlay or is_derivative(sleeve.exposure, sleeve.value))
        for sleeve in portfolio.sleeves
    ]
    return np.append(is_funded, np.array(of_sleeves, dtype=np.bool_))

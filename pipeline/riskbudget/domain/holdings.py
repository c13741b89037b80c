"""A portfolio's exposures, beside the capital that stands behind them.

A future has exposure and ties up no capital. It is the same as the underlying, bought
with borrowed cash: its *offsetting cash* is its capital less its exposure. A share has
none.
"""

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.portfolio import (
    NO_WEIGHT,
    Portfolio,
    Positions,
    Sleeve,
    is_derivative,
)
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
class Holdings:
    """Both sizes of a portfolio over N instruments, as fractions of its value.

    `capital` is each position's value, with any collateral that is not listed.
    `is_funded` marks those of `lines` that must be paid for: all but the derivatives.
    """

    exposures: PortfolioWeights
    capital: PortfolioWeights
    is_funded: Mask

    @classmethod
    def of(cls, portfolio: Portfolio, codes: Indices) -> "Holdings":
        """Return the portfolio over the rising `codes`."""
        exposures = PortfolioWeights.of(portfolio, codes, Size.EXPOSURE)
        capital = exposures
        if not portfolio.is_fully_funded or _has_unlisted_collateral(portfolio):
            backed = _with_collateral(portfolio)
            capital = PortfolioWeights.of(backed, codes, Size.VALUE)
        return cls(exposures, capital, _funded_lines(portfolio, codes))

    @property
    def lines(self) -> Vector:
        """Return the exposures that can be traded: N direct ones, then the sleeves'."""
        return self.exposures.lines

    def cash(self, view: View) -> Vector:
        """Return each instrument's offsetting cash (N) in a view."""
        return self.capital.views[view] - self.exposures.views[view]

    def with_lines(self, lines: Vector) -> "Holdings":
        """Return the holdings after trading to these `lines`.

        A funded line's capital changes by what is traded, and a derivative's stays.
        """
        exposures = self.exposures.with_lines(lines)
        if self.capital is self.exposures and self.is_funded.all():
            return Holdings(exposures, exposures, self.is_funded)
        paid = np.where(self.is_funded, lines - self.lines, 0)
        capital = self.capital.with_lines(self.capital.lines + paid)
        return Holdings(exposures, capital, self.is_funded)

    def over(self, instruments: Lookup) -> "Holdings":
        """Return the holdings over other instruments. One not found is not held."""
        exposures = self.exposures.over(instruments)
        capital = exposures
        if self.capital is not self.exposures:
            capital = self.capital.over(instruments)
        direct, sleeves = np.split(self.is_funded, [len(self.exposures.direct)])
        is_funded = np.append(instruments.take(direct, otherwise=True), sleeves)
        return Holdings(exposures, capital, is_funded)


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


def _has_unlisted_collateral(portfolio: Portfolio) -> bool:
    sides = portfolio.sides.values()
    return any(_collateral(1 - side.values.sum(), side).values.any() for side in sides)


def _with_collateral(portfolio: Portfolio) -> Portfolio:
    """Return the portfolio with the capital that its lines do not list.

    An overlay's file often has its futures alone, and the config its value. The rest of
    that value is the cash behind them. So it is where weights sum to 0.05, because a
    short future is given as a weight.
    """

    def backed(positions: Positions) -> Positions:
        unlisted = 1 - positions.values.sum()
        return Positions.summed([positions, _collateral(unlisted, behind=positions)])

    def with_own_collateral(sleeve: Sleeve) -> Sleeve:
        if sleeve.is_overlay:
            return sleeve  # Its collateral is the holder's.
        return replace(sleeve, positions=backed(sleeve.positions))

    portfolio = portfolio.with_sleeves(with_own_collateral)
    listed = portfolio.direct.values.sum()
    for sleeve in portfolio.sleeves:
        listed += sleeve.looked_through.values.sum()
    collateral = _collateral(1 - listed, behind=portfolio.positions)
    benchmark = portfolio.benchmark
    if benchmark:
        benchmark = replace(benchmark, positions=backed(benchmark.positions))
    direct = Positions.summed([portfolio.direct, collateral])
    return replace(portfolio, direct=direct, benchmark=benchmark)


def _collateral(unlisted: float, behind: Positions) -> Positions:
    """Return `unlisted` capital, shared among the derivatives or else the shorts.

    A portfolio with neither needs none. One with no derivative and no net value has
    nothing to show that it has any capital.
    """
    unfunded = np.abs(behind.exposures - behind.values)
    if not unfunded.any() and behind.values.sum() > NO_WEIGHT:
        unfunded = np.maximum(-behind.exposures, 0)
    shares = np.zeros_like(unfunded)
    if unlisted > NEAR_WHOLE and unfunded.any():
        shares = unfunded / unfunded.sum()
    return Positions(behind.codes, np.zeros_like(shares), unlisted * shares)

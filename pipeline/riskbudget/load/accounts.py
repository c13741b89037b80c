"""A sleeve in money, and what its lines show of its capital and its leverage."""

import math
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.portfolio import Positions, is_derivative
from riskbudget.load.lines import Divisor, Lines

_ROUNDING = 1e-12

_SAME_VALUE = 0.01
"""Two files' values of one account agree to within this part."""

_NEARLY_LISTED = 0.9
"""Lines that make up this part of a stated value leave only accruals unlisted."""

_PROFIT_LEVERAGE = 50
"""A value that is levered more is too small to be the margin."""


@dataclass(frozen=True)
class Account:
    """`unit` is the amount that the sleeve's positions are fractions of.

    It `has_capital` if its own lines make up a net asset value. It `is_levered` if, as
    a whole, it is like a derivative. It `is_all_profit` if its `value` shows no margin.
    `net_exposures` are that of its derivatives, if it has any, and that of all its
    lines.
    """

    unit: float
    divisor: Divisor
    value: float
    gross_exposure: float
    net_exposures: tuple[float, ...]
    has_capital: bool
    has_derivatives: bool
    is_levered: bool
    is_all_profit: bool

    @classmethod
    def of(cls, lines: Lines, positions: Positions, unit: float) -> "Account":
        """Return the account of a sleeve's own lines, which look through to these."""
        value = float(lines.values.sum())
        gross_exposure = float(np.abs(positions.exposures).sum())
        derivatives = is_derivative(positions.exposures, positions.values)
        net_exposures = [unit * float(positions.exposures.sum())]
        if derivatives.any():
            of_derivatives = float(positions.exposures[derivatives].sum())
            net_exposures.insert(0, unit * of_derivatives)
        has_value = lines.divisor is not Divisor.LACKING
        lists_no_margin = not positions.values[~derivatives].any()
        return cls(
            unit=unit,
            divisor=lines.divisor,
            value=unit * value,
            gross_exposure=unit * gross_exposure,
            net_exposures=tuple(net_exposures),
            has_capital=has_value and value >= _NEARLY_LISTED,
            has_derivatives=bool(derivatives.any()),
            is_levered=bool(is_derivative(gross_exposure, value)),
            is_all_profit=(
                lists_no_margin or gross_exposure > _PROFIT_LEVERAGE * abs(value)
            ),
        )

    @property
    def lacks_value(self) -> bool:
        """Return whether its values sum to zero or less, and none is stated."""
        return self.divisor is Divisor.LACKING

    def agrees(self, one: float, other: float) -> bool:
        """Return whether two amounts are one figure, as two files would give it."""
        rounding = _ROUNDING * self.gross_exposure
        return math.isclose(one, other, rel_tol=_SAME_VALUE, abs_tol=rounding)

"""How much of a sleeve its holder has.

For a fund, that is the line's size over the fund's net asset value. An overlay has no
capital to divide by: its value is the running profit on its derivatives, which may be
tiny, zero or negative. It brings its whole exposure, whatever that value is.
"""

import math
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.portfolio import Positions, is_derivative
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import quoted
from riskbudget.load.lines import Divisor, Lines

_ROUNDING = 1e-12

_SAME_VALUE = 0.01
"""Two files' values of one account agree to within this part."""

_THIN = 0.1
"""A value under this part of the gross exposure may be no capital, but a profit."""

_NEARLY_LISTED = 0.9
"""Lines that make up this part of a stated value leave only accruals unlisted."""

_LEAST_STAKE = 0.01
_LARGEST_PROFIT_RATIO = 2
"""A line is a stake in an overlay's stated value only if it is at least that part of
it, and over that many times what the overlay's own lines are worth.
"""


@dataclass(frozen=True)
class SleeveLine:
    """A holder's line, in fractions of `holder_value`, which is None if unknown.

    `held_in_all` is the money on this line and every other that names the sleeve.
    """

    holder: str
    sleeve: str
    exposure: float
    value: float
    holder_value: float | None
    held_in_all: float


@dataclass(frozen=True)
class Stake:
    """The sizes of a `Sleeve`, and what the user should know of how they were found."""

    exposure: float
    value: float
    is_overlay: bool = False
    diagnostic: Diagnostic | None = None


@dataclass(frozen=True)
class _Account:
    """A sleeve in money. `unit` is the amount that its positions are fractions of."""

    unit: float
    is_value_stated: bool
    has_derivatives: bool
    value: float
    net_exposure: float
    gross_exposure: float
    is_thin: bool


def stake_of(line: SleeveLine, lines: Lines, positions: Positions) -> Stake:
    """Return the holder's stake in the sleeve with these own lines, looked through."""
    in_a_fund = Stake(line.exposure, line.value)
    account = _account_of(lines, positions)
    if account is None:
        return in_a_fund
    if line.holder_value is None:
        return _by_weight(line, account) or in_a_fund
    if line.exposure != line.value:
        return _by_exposure(line, account) or in_a_fund
    return _by_value(line, account, line.holder_value) or in_a_fund


def _account_of(lines: Lines, positions: Positions) -> _Account | None:
    """Return the sleeve in money, or None if its lines are plainly its capital."""
    if lines.divisor is Divisor.NONE or lines.net_asset_value is None:
        return None
    value = float(positions.values.sum())
    gross_exposure = float(np.abs(positions.exposures).sum())
    is_thin = abs(value) < _THIN * gross_exposure
    derivatives = is_derivative(positions.exposures, positions.values)

    if lines.divisor is Divisor.SUM:
        is_mostly_profit = positions.values[derivatives].sum() > value / 2
        if not (is_thin and is_mostly_profit):
            return None
    if lines.divisor is Divisor.STATED:
        is_levered = derivatives.any() or is_thin
        if value >= _NEARLY_LISTED or not is_levered:
            return None

    unit = lines.net_asset_value
    return _Account(
        unit=unit,
        is_value_stated=lines.divisor is Divisor.STATED,
        has_derivatives=bool(derivatives.any()),
        value=unit * float(lines.values.sum()),
        net_exposure=unit * float(positions.exposures.sum()),
        gross_exposure=unit * gross_exposure,
        is_thin=is_thin,
    )


def _by_value(line: SleeveLine, account: _Account, holder_value: float) -> Stake | None:
    """Return the stake of a line that gives a value alone; None if as a fund's."""
    whole = account.unit / holder_value
    money = line.value * holder_value
    if _agree(money, account.value, account):
        return _overlay(whole)
    is_part = 0 < money * account.value < account.value**2
    if is_part and _agree(line.held_in_all, account.value, account):
        return _overlay(whole * money / account.value)  # Several holders share it.

    if account.is_value_stated and not _is_profit(money, account):
        return None
    if not account.has_derivatives and money * account.value > 0:
        return _overlay(whole * money / account.value)  # A part of a book of shorts.
    warning = DataWarning.about(
        line.holder,
        f"{quoted(line.holder)} values {quoted(line.sleeve)} at {money:,.2f}, and its "
        f"own lines come to {account.value:,.2f}. It has no capital to take a part "
        "of, so all of its exposure counts. For a part, give the line an exposure.",
    )
    return _overlay(whole, warning)


def _is_profit(money: float, account: _Account) -> bool:
    """Return whether a line is an overlay's profit, not a stake in its stated value."""
    if not account.is_thin:
        return False
    if not account.has_derivatives:
        return money < 0 and account.value < 0
    least = max(_LEAST_STAKE * account.unit, _LARGEST_PROFIT_RATIO * abs(account.value))
    return money < least


def _by_exposure(line: SleeveLine, account: _Account) -> Stake | None:
    """Return the stake of a line with an exposure: of the stated value, or net."""
    if account.is_value_stated:
        return _overlay(line.exposure) if account.is_thin else None
    if _agree(0, account.net_exposure, account):
        fix = "Give it a value under [[portfolios]], or its line no exposure."
        return _unknown(line, "its exposures net to zero", fix)
    return _overlay(line.exposure * account.unit / account.net_exposure)


def _by_weight(line: SleeveLine, account: _Account) -> Stake | None:
    """Return the stake of a holder that has no value, and so no money to match."""
    could_be_stake = account.is_value_stated and line.value > 0
    if account.is_value_stated and not account.is_thin:
        return None
    if could_be_stake and (line.value >= _LEAST_STAKE or not account.has_derivatives):
        return None
    if line.value * account.value > 0 and not could_be_stake:
        return _overlay(line.value * account.unit / account.value)
    fix = f"Give {quoted(line.holder)} a value under [[portfolios]]."
    return _unknown(line, "its weight is only that of its running profit", fix)


def _agree(one: float, other: float, account: _Account) -> bool:
    rounding = _ROUNDING * account.gross_exposure
    return math.isclose(one, other, rel_tol=_SAME_VALUE, abs_tol=rounding)


def _overlay(size: float, warning: DataWarning | None = None) -> Stake:
    return Stake(size, size, is_overlay=True, diagnostic=warning)


def _unknown(line: SleeveLine, why: str, fix: str) -> Stake:
    what = f"it cannot be told how much of {quoted(line.sleeve)} is held, as {why}"
    problem = Problem(f"portfolio {quoted(line.holder)}", what, fix)
    return Stake(0, 0, is_overlay=True, diagnostic=problem)
